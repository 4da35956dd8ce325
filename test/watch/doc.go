// Package watch tests emotionfs watch on a real mount, in a real terminal: tmux.
package watch

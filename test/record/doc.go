// Package record tests emotionfs record on real mounts, and emotionfs analyze
// against scipy.
package record

// Package mount tests the built program as its users meet it: through a real
// FUSE mount, over the real serial code, against the simulated board.
package mount

// Package libiio tests the libiio server with libiio's own tools and Python
// binding, against a mounted simulated board. Everything stays on loopback.
package libiio

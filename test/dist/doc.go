// Package dist tests the ways in which the program is installed.
package dist

// Package docs runs the manual's shell examples as they are written.
package docs

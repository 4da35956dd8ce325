// Package usb tests the built program against a real kernel's USB stack.
//
// "go test" here builds emotionfs and a second copy of these tests, boots one
// QEMU guest with scripts/usb-vm, and runs the copy in it with the same -run,
// -bench and -v flags. In the guest, each test plugs simulated boards into
// vhci-hcd, so sysfs, uevents, usbfs, cdc-acm, udev and FUSE are all real.
//
// A missing tool skips the tests that need it, or fails them if CI=true.
// -short skips them all.
package usb

package bootloader

import (
	"bytes"
	"encoding/binary"
	"errors"
	"testing"
)

// host makes raw requests, to show that the traps a client must avoid are there.
type host struct {
	*testing.T
	*Device
}

func idleHost(t *testing.T, faults Faults) host {
	h := host{t, New(Options{Faults: faults})}
	h.wantStatus(stateError, statusFirmware)
	h.out(requestClrStatus, 0)
	return h
}

func (h host) out(request uint8, block uint16, data ...byte) {
	h.Helper()
	if _, err := h.Control(0x21, request, block, 0, data); err != nil {
		h.Fatalf("request %d: %v", request, err)
	}
}

func (h host) wantStatus(state, status uint8) {
	h.Helper()
	var answer [6]byte
	if _, err := h.Control(0xA1, requestGetStatus, 0, 0, answer[:]); err != nil || answer[4] != state || answer[0] != status {
		h.Fatalf("got % x, %v; want state %d, status %d", answer, err, state, status)
	}
}

// succeeds requires the bootloader to report success, whatever it did.
func (h host) succeeds(block uint16, data ...byte) {
	h.Helper()
	h.out(requestDnload, block, data...)
	h.wantStatus(stateDnbusy, statusOK)
	h.wantStatus(stateDnloadIdle, statusOK)
}

func (h host) command(code byte, address uint32) {
	h.Helper()
	h.succeeds(0, binary.LittleEndian.AppendUint32([]byte{code}, address)...)
}

func (h host) wantFlash(address uint32, want ...byte) {
	h.Helper()
	if got := h.Peek(address, len(want)); !bytes.Equal(got, want) {
		h.Errorf("at %#x: got % x, want % x", address, got, want)
	}
}

func TestItErasesItselfOnRequest(t *testing.T) {
	h := idleHost(t, Faults{})
	h.command(commandErase, FlashStart+5)
	h.wantFlash(FlashStart+PageSize-1, 0xFF, 'b')
}

func TestWorkWaitsForGetStatus(t *testing.T) {
	h := idleHost(t, Faults{})
	h.out(requestDnload, 3, 1, 2, 3)
	h.wantFlash(AppStart+1024, 0xFF)
	h.wantStatus(stateDnbusy, statusOK)
	h.wantFlash(AppStart+1024, 1, 2, 3, 0xFF)
}

func TestOneFailedHalfWordSilencesTheFlashUntilReset(t *testing.T) {
	h := idleHost(t, Faults{})
	h.succeeds(2, 1, 2, 3, 4)
	h.succeeds(2, 0, 0, 0, 0)
	h.command(commandErase, AppStart)
	h.wantFlash(AppStart, 1, 2, 3, 4)

	h.PowerOn(Faults{})
	h.out(requestClrStatus, 0)
	h.command(commandErase, AppStart)
	h.wantFlash(AppStart, 0xFF)
}

func TestMassEraseAndWritesToNowhereDoNothing(t *testing.T) {
	h := idleHost(t, Faults{})
	before := h.Peek(FlashStart, FlashSize)
	h.succeeds(0, commandErase)
	h.command(commandSetPointer, 0x20000000)
	h.succeeds(2, 1, 2, 3, 4)
	if !bytes.Equal(h.Peek(FlashStart, FlashSize), before) {
		t.Error("the flash changed")
	}
}

func TestRequestsOutOfTurn(t *testing.T) {
	h := idleHost(t, Faults{})
	h.command(commandSetPointer, AppStart)
	if _, err := h.Control(0xA1, requestUpload, 2, 0, make([]byte, 4)); !errors.Is(err, ErrStall) {
		t.Errorf("UPLOAD without ABORT: %v", err)
	}
	h.wantStatus(stateDnloadIdle, statusOK)
	h.out(requestClrStatus, 0)
	h.wantStatus(stateError, statusUnknown)
	h.out(requestAbort, 0)
	h.wantStatus(stateError, statusUnknown)
}

func TestAPowerCutKeepsHalfABlockAndTheBoardStartsIt(t *testing.T) {
	h := idleHost(t, Faults{PowerCutWriting: 2})
	h.out(requestDnload, 2, 0x00, 0x50, 0x00, 0x20, 1, 2, 3, 4)
	h.wantStatus(stateDnbusy, statusOK)
	h.wantFlash(AppStart+3, 0x20, 0xFF)
	if _, err := h.Control(0xA1, requestGetState, 0, 0, make([]byte, 1)); !errors.Is(err, ErrGone) || !h.StartsApplication() {
		t.Errorf("error %v; starts: %t", err, h.StartsApplication())
	}
}

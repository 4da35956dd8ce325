// Package iiod shows an iio.Tree to libiio's programs, by speaking the text
// protocol of libiio's own daemon, version 0.24. Later clients fall back to it.
//
// A client fetches an XML description of the devices once, and from then on
// names them by the ids in it. It opens a second connection for each buffer,
// so a connection cannot tell which description its client holds. An id
// therefore stands for one kind of device for as long as the server runs: after
// an adapter switch the old ids give ENODEV, until that adapter is back.
//
// Each connection is one goroutine that answers one request at a time. Every
// reply starts with a number, which is a negated errno after a failure. A
// client gives up on a late reply and then takes it for the next one, so each
// request has a deadline, which the client sets to half of its own.
package iiod

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"sync"
	"time"

	"emotionfs/internal/iio"
)

// DefaultAddress is libiio's port, on this machine only.
const DefaultAddress = "127.0.0.1:30431"

// Options adjust Serve.
type Options struct {
	// Writable lets clients change settings on an address that is not loopback.
	// The protocol has no authentication.
	Writable bool
	Log      *slog.Logger // nil for none
}

const (
	// maxConnections leaves half of each buffer's readers to the file system.
	maxConnections = iio.MaxReaders / 2
	maxLine        = 1024
	maxPayload     = 4096 // a page, as in sysfs
	maxScans       = iio.MaxLength
	acceptPause    = 100 * time.Millisecond
)

// server is what the connections share.
type server struct {
	catalog  catalog
	writable bool
	log      *slog.Logger
}

// Serve answers clients until ctx ends, and then returns nil. Whatever it
// returns, it has closed l, ended its goroutines and released their streams.
func Serve(ctx context.Context, l net.Listener, tree *iio.Tree, o Options) error {
	s := &server{catalog: catalog{tree: tree}, writable: o.Writable || isLoopback(l.Addr()), log: o.Log}
	if s.log == nil {
		s.log = slog.New(slog.DiscardHandler)
	}
	var running sync.WaitGroup
	defer running.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	running.Go(func() {
		<-ctx.Done()
		l.Close()
	})

	slots := make(chan struct{}, maxConnections)
	for {
		conn, err := s.accept(ctx, l)
		if conn == nil {
			return err
		}
		select {
		case slots <- struct{}{}:
			running.Go(func() {
				defer func() { <-slots }()
				s.serve(ctx, conn)
			})
		default:
			s.log.Warn("libiio client refused: too many connections; close another", "client", conn.RemoteAddr(), "limit", maxConnections)
			conn.Close()
		}
	}
}

// accept outlasts passing failures, such as a lack of descriptors. It returns
// no connection and no error once ctx has ended.
func (s *server) accept(ctx context.Context, l net.Listener) (net.Conn, error) {
	for warned := false; ; warned = true {
		conn, err := l.Accept()
		switch {
		case err == nil:
			return conn, nil
		case ctx.Err() != nil:
			return nil, nil
		case errors.Is(err, net.ErrClosed):
			return nil, fmt.Errorf("the libiio server stopped: %w", err)
		case !warned:
			s.log.Warn("cannot accept libiio clients; trying on", "error", err)
		}
		time.Sleep(acceptPause)
	}
}

func (s *server) serve(ctx context.Context, conn net.Conn) {
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { conn.Close() })()
	session := newSession(s, conn)
	defer session.closeCapture()
	if err := session.run(ctx); ctx.Err() == nil && !isHangUp(err) {
		session.log.Warn("libiio client dropped", "error", err)
	}
}

func isLoopback(addr net.Addr) bool {
	tcp, ok := addr.(*net.TCPAddr)
	return ok && tcp.IP.IsLoopback()
}

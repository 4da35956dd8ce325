// Package abandon gives up on calls that no context reaches, such as the read of
// a FIFO or a look at a file system that hangs. An abandoned call goes on until
// the program exits.
package abandon

import "context"

// Get returns call's result, or ctx's cause if that ends first.
func Get[T any](ctx context.Context, call func() (T, error)) (T, error) {
	var result, nothing T
	done := make(chan error, 1)
	go func() {
		var err error
		result, err = call()
		done <- err
	}()
	select {
	case err := <-done:
		return result, err
	case <-ctx.Done():
		return nothing, context.Cause(ctx)
	}
}

// Do is Get for a call without a result.
func Do(ctx context.Context, call func() error) error {
	_, err := Get(ctx, func() (struct{}, error) { return struct{}{}, call() })
	return err
}

package cli

import (
	"bytes"
	"context"
	"errors"
	"io"
	"os"
	"os/signal"
	"runtime"
	"runtime/debug"
	"syscall"

	"golang.org/x/term"
)

// Main calls [Run] with the process's arguments and streams, and stops it on a signal.
func Main() int {
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(200) // rows are short-lived, and the live heap is small
	}
	signal.Ignore(syscall.SIGPIPE) // a closed pipe is then a write error, on which Run exits quietly
	signals := []os.Signal{os.Interrupt, syscall.SIGTERM}
	if !signal.Ignored(syscall.SIGHUP) { // nohup ignores it
		signals = append(signals, syscall.SIGHUP)
	}
	ctx, stop := signal.NotifyContext(context.Background(), signals...)
	defer stop()
	context.AfterFunc(ctx, stop) // a second Ctrl-C kills
	return Run(ctx, os.Args[1:], os.Stdin, os.Stdout, os.Stderr)
}

func isTerminal(w io.Writer) bool {
	file, ok := w.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

func closedPipe(err error) bool {
	const windowsBrokenPipe, windowsNoData = syscall.Errno(109), syscall.Errno(232)
	return errors.Is(err, syscall.EPIPE) || errors.Is(err, io.ErrClosedPipe) ||
		runtime.GOOS == "windows" && (errors.Is(err, windowsBrokenPipe) || errors.Is(err, windowsNoData))
}

// interruptible returns the result of f, or abandons f when ctx ends. It is for calls that may block on a pipe.
func interruptible[T any](ctx context.Context, f func() (T, error)) (T, error) {
	var value T
	done := make(chan error, 1)
	go func() {
		var err error
		value, err = f()
		done <- err
	}()
	select {
	case err := <-done:
		return value, err
	case <-ctx.Done():
		var none T
		return none, ctx.Err()
	}
}

// patientWriter abandons a write that is still blocked when its grace period ends, shortly after the run is
// interrupted. A write blocks when a pager has stopped reading.
type patientWriter struct {
	io.Writer
	grace context.Context
}

func (w patientWriter) Write(p []byte) (int, error) {
	own := bytes.Clone(p) // the write may outlive this call
	return interruptible(w.grace, func() (int, error) { return w.Writer.Write(own) })
}

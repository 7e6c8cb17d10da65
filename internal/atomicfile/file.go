// Package atomicfile writes files so that a reader sees either the old contents or the whole of the new.
package atomicfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// File is an output file that is replaced atomically. It is written as name.partial.ext beside its destination, and
// renamed when it is complete. A destination that cannot be replaced, such as a device or a pipe, is written directly.
type File struct {
	file        *os.File
	destination string // "" if written directly
	size, whole int64  // bytes written, and how many of them are whole lines
	failed      bool
}

// Create starts a File. The caller must end it with Commit, Keep or Discard.
func Create(path string) (*File, error) {
	old, err := os.Stat(path)
	if err == nil {
		// Opening it finds a folder or a read-only file before any work is done.
		existing, err := os.OpenFile(path, os.O_WRONLY|os.O_APPEND, 0)
		if err != nil {
			return nil, cannotWrite(path, err)
		}
		if !old.Mode().IsRegular() || isOpenStream(path, old) {
			return &File{file: existing}, nil
		}
		_ = existing.Close() // nothing was written
	}
	if path, err = followed(path); err != nil {
		return nil, err
	}
	f := &File{destination: path}
	if f.file, err = createPartial(path); err != nil {
		return nil, cannotWrite(path, err)
	}
	if old != nil {
		keepOwner(f.file, old)
		_ = f.file.Chmod(old.Mode().Perm()) // not every file system has modes
	}
	return f, nil
}

// followed resolves a chain of symbolic links. The file at its end need not exist.
func followed(path string) (string, error) {
	const most = 40
	for range most {
		target, err := os.Readlink(path)
		if err != nil {
			return path, nil //nolint:nilerr // it is no link
		}
		if !filepath.IsAbs(target) {
			folder, _ := filepath.Split(path)
			target = folder + target // not cleaned, since the folder may be a link too
		}
		path = target
	}
	return "", fmt.Errorf("cannot write %s: too many links", path)
}

// isOpenStream recognises a name such as /dev/stderr when the shell has sent the stream to a file.
func isOpenStream(path string, file fs.FileInfo) bool {
	return strings.HasPrefix(path, "/dev/fd/") || strings.HasPrefix(path, "/proc/self/fd/") || slices.ContainsFunc([]*os.File{os.Stdout, os.Stderr}, func(stream *os.File) bool {
		info, err := stream.Stat()
		return err == nil && os.SameFile(file, info)
	})
}

// createPartial makes name.partial.ext, numbered if an earlier run left one.
func createPartial(path string) (*os.File, error) {
	ext := filepath.Ext(path)
	stem := strings.TrimSuffix(path, ext) + ".partial"
	for name, n := stem+ext, 2; ; name, n = fmt.Sprintf("%s-%d%s", stem, n, ext), n+1 {
		if file, err := os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666); !errors.Is(err, fs.ErrExist) {
			return file, err
		}
	}
}

func cannotWrite(path string, err error) error {
	if inner, ok := errors.AsType[*fs.PathError](err); ok {
		err = inner.Err
	}
	return fmt.Errorf("cannot write %s: %w", path, err)
}

func (f *File) Write(p []byte) (int, error) {
	n, err := f.file.Write(p)
	if i := bytes.LastIndexByte(p[:n], '\n'); i >= 0 {
		f.whole = f.size + int64(i) + 1
	}
	f.size += int64(n)
	if err != nil {
		f.failed = true
		return n, cannotWrite(f.file.Name(), err)
	}
	return n, nil
}

// Failed reports whether a write has failed, as on a full disk.
func (f *File) Failed() bool { return f.failed }

// Commit puts the file in place. If it fails, Keep or Discard must follow.
func (f *File) Commit() error {
	if f.destination == "" {
		return f.file.Close()
	}
	err := errors.Join(f.file.Sync(), f.file.Close())
	if err == nil {
		err = os.Rename(f.file.Name(), f.destination)
	}
	if err != nil {
		return cannotWrite(f.destination, err)
	}
	return nil
}

// Keep leaves the partial file and returns its name, or "" if there is none. A line that a failed write cut short is
// removed, so that half a number cannot be taken for a price.
func (f *File) Keep() string {
	if f.destination == "" || f.size == 0 || f.failed && (f.whole == 0 || f.file.Truncate(f.whole) != nil) {
		f.Discard()
		return ""
	}
	_ = f.file.Close() // the run has failed already
	return f.file.Name()
}

// Discard removes the partial file.
func (f *File) Discard() {
	_ = f.file.Close() // the run has failed already
	if f.destination != "" {
		_ = os.Remove(f.file.Name())
	}
}

// WriteFile writes a file atomically, and leaves no partial file if it fails.
func WriteFile(path string, write func(io.Writer) error) error {
	f, err := Create(path)
	if err != nil {
		return err
	}
	if err = write(f); err == nil {
		err = f.Commit()
	}
	if err != nil {
		f.Discard()
	}
	return err
}

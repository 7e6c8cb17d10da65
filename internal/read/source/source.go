// Package source opens every file that the readers read, so that a [Log] can say what a result was made from.
package source

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"hash"
	"io"
	"os"
	"path/filepath"
	"slices"
	"sync"
)

// Input is something that was read.
type Input struct {
	// Role says what it was read as, such as "market".
	Role, Name string
	// SHA256 is the hash of its contents, in hexadecimal.
	SHA256 string
}

// Log lists what has been read. It is safe for concurrent use. A nil *Log opens files, and lists nothing.
type Log struct {
	mutex   sync.Mutex
	entries []entry
}

// Unlisted opens a file that is only looked at, and that no result depends on.
var Unlisted *Log

// entry is an input. That of a stream has a hash that is still growing, in place of its SHA256.
type entry struct {
	Input
	stream hash.Hash
}

// Inputs returns each input once, in the order of opening. A file that changed between two readings is there twice.
// It must not be called while a stream is being read.
func (l *Log) Inputs() (all []Input) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	for _, e := range l.entries {
		if e.stream != nil {
			e.SHA256 = hex.EncodeToString(e.stream.Sum(nil))
		}
		all = append(all, e.Input)
	}
	return all
}

func (l *Log) add(e entry) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	if !slices.Contains(l.entries, e) {
		l.entries = append(l.entries, e)
	}
}

// Stream returns a reader of r, and lists all that is read from it.
func (l *Log) Stream(role, name string, r io.Reader) io.Reader {
	if l == nil {
		return r
	}
	e := entry{Input{Role: role, Name: name}, sha256.New()}
	l.add(e)
	return io.TeeReader(r, e.stream)
}

// Open opens a file, and lists it.
func (l *Log) Open(role, name string) (io.ReadCloser, error) {
	file, err := os.Open(name)
	if err != nil {
		return nil, err
	}
	return l.list(role, name, file)
}

// list returns a reader of a file that has just been opened. A regular file is hashed whole, however much of it is then
// read, and is returned as it is, since a workbook needs random access.
func (l *Log) list(role, name string, file *os.File) (io.ReadCloser, error) {
	if l == nil {
		return file, nil
	}
	info, err := file.Stat()
	if err != nil || !info.Mode().IsRegular() {
		return pipe{l.Stream(role, name, file), file}, nil //nolint:nilerr // reading it will say what is wrong
	}
	sum := sha256.New()
	if _, err := io.Copy(sum, io.NewSectionReader(file, 0, info.Size())); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	l.add(entry{Input: Input{role, name, hex.EncodeToString(sum.Sum(nil))}})
	return file, nil
}

type pipe struct {
	io.Reader
	io.Closer
}

// ReadIn reads a file that another names, and lists it. It reads no file outside the folder, not even through a link,
// since whoever prices a file need not have written it.
func ReadIn[T any](l *Log, role, folder, name string, read func(io.Reader) (T, error)) (none T, _ error) {
	root, err := os.OpenRoot(folder)
	if err != nil {
		return none, err
	}
	defer func() { _ = root.Close() }() // it was only read
	if info, err := root.Stat(name); err == nil && !info.Mode().IsRegular() {
		return none, errors.New("this is not a regular file")
	}
	file, err := root.Open(name)
	if err != nil {
		return none, err
	}
	listed, err := l.list(role, filepath.Join(folder, name), file)
	if err != nil {
		return none, err
	}
	defer func() { _ = listed.Close() }()
	return read(listed)
}

package output

import (
	"io"

	"github.com/tripline-quant/tripline/internal/atomicfile"
)

// Create starts a file that is replaced atomically. The caller must end it with Commit, Keep or Discard.
func Create(path string) (*atomicfile.File, error) { return atomicfile.Create(path) }

// WriteFile writes a file atomically, and leaves no partial file if it fails.
func WriteFile(path string, write func(io.Writer) error) error {
	return atomicfile.WriteFile(path, write)
}

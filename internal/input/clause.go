package input

import (
	"errors"
	"io"
)

func (s *Stream) readClauses(io.Reader, Options) error {
	return errors.New("this is a clause file, and only books can be read")
}

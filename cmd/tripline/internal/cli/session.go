package cli

import (
	"bytes"
	"io"
	"sync"

	"github.com/tripline-quant/tripline/validate"
)

// partBytes is how much output gathers before it is sent. Less than that goes with the exit status.
const partBytes = 256 << 10

// session is one command's exchange with the client of serve. It is the command's standard input and output, of which it
// holds one part each, so that a large book takes no more memory than it does from a file.
type session struct {
	client io.Writer
	next   func() (*message, error)
	input  *message // the part that is being read

	// mutex is held from a question until its answer, so that the two sides take turns.
	mutex  sync.Mutex
	output bytes.Buffer
	ended  bool // the status has been sent, though a goroutine of the command may still be reading
}

// ask sends a question and waits for its answer.
func (s *session) ask(question *message) (*message, error) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.ended {
		return nil, io.ErrClosedPipe
	}
	if err := question.send(s.client); err != nil {
		return nil, err
	}
	return s.next()
}

func (s *session) Read(p []byte) (int, error) {
	for s.input.body.Len() == 0 && s.input.More {
		part, err := s.ask(&message{Read: true})
		if err != nil {
			return 0, io.ErrUnexpectedEOF // not io.EOF, which would pass for the end of the book
		}
		s.input = part
	}
	return s.input.body.Read(p)
}

func (s *session) Write(p []byte) (int, error) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.output.Write(p); s.output.Len() < partBytes || s.ended {
		return len(p), nil
	}
	defer s.output.Reset()
	return len(p), (&message{More: true, body: s.output}).send(s.client)
}

// formula asks the client for its formula's price and any Greeks.
func (s *session) formula(p validate.Params) (answer, error) {
	reply, err := s.ask(&message{Params: p})
	if err != nil {
		return answer{}, err
	}
	return reply.answer()
}

// end sends the exit status, with the rest of the output.
func (s *session) end(status int, stderr string) error {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.ended = true
	return (&message{Status: status, Stderr: stderr, body: s.output}).send(s.client)
}

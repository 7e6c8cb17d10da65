package report

import (
	"crypto/sha256"
	"fmt"
	"strings"

	"github.com/tripline-quant/tripline/internal/read/source"
)

// Flag returns a flag's value as an input. Its role is the flag's name.
func Flag(name, value string) source.Input {
	return source.Input{Role: "--" + name, Name: value, SHA256: fmt.Sprintf("%x", sha256.Sum256([]byte(value)))}
}

// InputsHash returns the SHA-256 of a line for each input, with its hash, a space and its role. The names of files are left out,
// so that it does not depend on where they are kept.
func (p Page) InputsHash() string {
	var lines strings.Builder
	for _, in := range p.Inputs {
		fmt.Fprintf(&lines, "%s %s\n", in.SHA256, in.Role)
	}
	return fmt.Sprintf("%x", sha256.Sum256([]byte(lines.String())))
}

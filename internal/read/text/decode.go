package text

import (
	"bufio"
	"bytes"
	"io"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"
)

// Reader turns UTF-8, UTF-16, UTF-32 or Windows-1252 into UTF-8 with no
// byte-order mark. Line ends are left as they are.
type Reader struct {
	io.Reader
	// UnitSize is how many bytes of the file an ASCII character takes.
	UnitSize int64
	fallback windowsFallback
}

// NewReader returns a Reader of r, of which it reads the start at once.
func NewReader(r io.Reader) *Reader {
	buffered := bufio.NewReaderSize(r, 64<<10)
	head, _ := buffered.Peek(4) // an error comes again with the first Read
	decoded := &Reader{UnitSize: 1}
	if wide, size := wideEncoding(head); wide != nil {
		decoded.Reader, decoded.UnitSize = wide.NewDecoder().Reader(buffered), size
		return decoded
	}
	if bytes.HasPrefix(head, []byte("\ufeff")) {
		_, _ = buffered.Discard(3) // cannot fail after Peek
	}
	decoded.Reader = transform.NewReader(buffered, &decoded.fallback)
	return decoded
}

// Legacy reports whether any byte so far was not UTF-8, and so was read as
// Windows-1252.
func (r *Reader) Legacy() bool { return r.fallback.used }

// Decode returns a whole file as a [Reader] reads it, with every line ending in
// a line feed alone.
func Decode(file []byte) string {
	decoded, _ := io.ReadAll(NewReader(bytes.NewReader(file))) // the decoders replace what they cannot read
	return strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(decoded))
}

// wideEncoding recognises UTF-16 and UTF-32 by a byte-order mark, or UTF-16 by
// the zero bytes of two Latin letters.
func wideEncoding(head []byte) (_ encoding.Encoding, unitSize int64) {
	starts := func(mark string) bool { return bytes.HasPrefix(head, []byte(mark)) }
	zeros := func(i, j int) bool { return len(head) == 4 && head[i] == 0 && head[i+2] == 0 && head[j] != 0 }
	switch {
	case starts("\xff\xfe\x00\x00"), starts("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), 4
	case starts("\xff\xfe"), starts("\xfe\xff"), zeros(1, 0):
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), 2
	case zeros(0, 1):
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM), 2
	}
	return nil, 0
}

// windowsFallback copies UTF-8, and reads any other byte as Windows-1252.
type windowsFallback struct {
	transform.NopResetter
	used bool
}

func (f *windowsFallback) Transform(dst, src []byte, atEOF bool) (written, read int, err error) {
	if len(src) <= len(dst) && utf8.Valid(src) {
		return copy(dst, src), len(src), nil
	}
	for read < len(src) {
		r, size := utf8.DecodeRune(src[read:])
		if r == utf8.RuneError && size == 1 {
			if !atEOF && !utf8.FullRune(src[read:]) {
				return written, read, transform.ErrShortSrc
			}
			r, f.used = charmap.Windows1252.DecodeByte(src[read]), true
		}
		if written+utf8.RuneLen(r) > len(dst) {
			return written, read, transform.ErrShortDst
		}
		written += utf8.EncodeRune(dst[written:], r)
		read += size
	}
	return written, read, nil
}

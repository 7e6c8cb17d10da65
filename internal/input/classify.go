package input

import (
	"bufio"
	"bytes"
	"encoding/json"
	"io"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/tripline-quant/tripline/internal/book"
	"github.com/tripline-quant/tripline/internal/text"
)

// classify reports whether a file is a clause file, and returns it from its start.
func classify(name string, file io.Reader) (isClause bool, whole io.Reader) {
	switch strings.ToLower(filepath.Ext(name)) {
	case ".yaml", ".yml":
		return true, file
	case ".csv", ".tsv", ".xlsx", ".jsonl", ".ndjson":
		return false, file
	}
	var seen bytes.Buffer
	isClause = sniff(io.TeeReader(io.LimitReader(file, book.MaxRowBytes), &seen))
	return isClause, io.MultiReader(&seen, file)
}

var (
	statesKey = regexp.MustCompile(`(?i)^["']?states["']?\s*:`)
	anyKey    = regexp.MustCompile(`^["']?\w+["']?\s*:`)
	notData   = regexp.MustCompile("^(#|---|%|```|$)")
)

// sniff reports whether a file is a clause file: a JSON object, or YAML. It reads
// no further than it must, since the file may be a slow pipe.
func sniff(file io.Reader) bool {
	decoded := bufio.NewReader(text.NewReader(file))
	if head, _ := decoded.Peek(4); book.IsWorkbook(head) || bytes.HasPrefix(head, []byte("[")) {
		return false
	}
	var first string
	for lines := 0; lines < book.MaxTitleRows; {
		line, more := readLine(decoded)
		switch {
		case book.IsHeader(line):
			return false
		case notData.MatchString(line):
		case lines == 0 && line[0] == '{' && json.Valid([]byte(line)):
			first, lines = line, 1
		case lines == 0 && line[0] == '{', statesKey.MatchString(line):
			return true
		case lines == 0 && line[0] == '[', lines == 1 && first[0] == '{' && line[0] == '{': // an array, or JSON Lines
			return false
		default:
			if lines++; lines == 1 {
				first = line
			}
		}
		if !more {
			break
		}
	}
	return anyKey.MatchString(first) || strings.HasPrefix(first, "{")
}

// readLine returns a trimmed line, whatever ends it.
func readLine(r *bufio.Reader) (line string, more bool) {
	var b strings.Builder
	for {
		c, err := r.ReadByte()
		if err != nil || c == '\n' || c == '\r' {
			return text.Trim(b.String()), err == nil
		}
		b.WriteByte(c)
	}
}

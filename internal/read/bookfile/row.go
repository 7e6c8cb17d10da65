package bookfile

import "github.com/tripline-quant/tripline/internal/read/sheet"

// record is a row as its file has it, under its header.
type record struct {
	sheet.Record
	header *header
}

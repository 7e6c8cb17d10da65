// Package examples embeds the example clause files and books, so that the
// command can print them without a checkout.
package examples

import "embed"

// FS holds the clause files (*.yaml) and books (*.csv). The first line of a
// clause file is a comment that says what it is.
//
//go:embed *.yaml *.csv
var FS embed.FS

// Package report writes one HTML page on a contract or a book. The page holds its
// own style and pictures, and has no script and no link to anything outside it.
package report

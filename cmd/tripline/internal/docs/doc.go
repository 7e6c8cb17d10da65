// Package docs holds the test that runs README.md and docs/*.md. It reads their
// fenced blocks by language:
//
//   - sh: each line that starts with "tripline " or "go run ./cmd/tripline " is
//     run from the repository's root. It may have quotes, a comment, pipes into
//     tripline, and "> FILE". Files that it writes go to a temporary folder, where
//     the page's later commands find them. It must exit with status 0, unless its
//     output is shown.
//   - go: a whole program, which is compiled and run.
//   - yaml: a whole clause file, which must price. A market file is marked yml.
//   - text, straight after sh or go: the output. Lines that start with "tripline: "
//     are compared with stderr. Numbers agree to their printed digits or the price
//     tolerance, errors within a factor of ten, and timings always. A line "..."
//     stands for any number of lines.
//
// A file's name after the language, as in "csv book.csv", saves the block under
// that name for the page's later commands.
//
// Each link within the repository must lead to a file, and to any heading it names.
package docs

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

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// block is a fenced block of a page.
type block struct {
	page           string
	line           int
	language, file string
	body           string
	shown          *block // the text block that directly follows
}

func (b *block) String() string { return fmt.Sprintf("%s:%d", b.page, b.line) }

func blocksOf(page, markdown string) (blocks []*block) {
	var open, previous *block
	var indent string
	for i, line := range strings.Split(strings.ReplaceAll(markdown, "\r\n", "\n"), "\n") {
		info, isFence := strings.CutPrefix(strings.TrimSpace(line), "```")
		switch {
		case open != nil && isFence:
			open, previous = nil, open
		case open != nil:
			open.body += strings.TrimPrefix(line, indent) + "\n"
		case isFence:
			open, indent = &block{page: page, line: i + 1}, line[:strings.IndexByte(line, '`')]
			open.language, open.file, _ = strings.Cut(info, " ")
			if blocks = append(blocks, open); previous != nil && open.language == "text" {
				previous.shown = open
			}
		case info != "":
			previous = nil
		}
	}
	return blocks
}

// pageNames moves to the repository's root and returns the pages, the README first.
func pageNames(t *testing.T) []string {
	t.Chdir(filepath.Join("..", "..", "..", ".."))
	topics, err := filepath.Glob("docs/*.md")
	require.NoError(t, err)
	return append([]string{"README.md"}, topics...)
}

// manual returns the blocks of each page.
func manual(t *testing.T) (pages [][]*block) {
	names := pageNames(t)
	if testing.Short() {
		names = names[:1]
	}
	for _, name := range names {
		markdown, err := os.ReadFile(name)
		require.NoError(t, err)
		if blocks := blocksOf(name, string(markdown)); len(blocks) > 0 {
			pages = append(pages, blocks)
		}
	}
	return pages
}

func TestCommandsAndClauseFiles(t *testing.T) {
	for _, blocks := range manual(t) {
		t.Run(filepath.Base(blocks[0].page), func(t *testing.T) {
			sh := newShell(t)
			for _, b := range blocks {
				if b.file != "" {
					require.NoError(t, os.WriteFile(sh.create(b.file), []byte(b.body), 0o666))
				}
				switch b.language {
				case "sh":
					assert.NoError(t, sh.check(b), b.String())
				case "yaml":
					assert.NoError(t, sh.priceClauses(b.body), b.String())
				}
			}
		})
	}
}

func TestPrograms(t *testing.T) {
	programs := slices.DeleteFunc(slices.Concat(manual(t)...), func(b *block) bool { return b.language != "go" })
	for i, binary := range build(t, programs) {
		b := programs[i]
		var stderr bytes.Buffer
		cmd := exec.CommandContext(t.Context(), binary)
		cmd.Stderr = &stderr
		stdout, err := cmd.Output()
		if assert.NoError(t, err, "%s: %s", b, &stderr) && b.shown != nil {
			assert.NoError(t, compare(b.shown.body, string(stdout), defaultTolerance), b.String())
		}
	}
}

// build compiles all the programs at once, as packages laid over the module.
func build(t *testing.T, programs []*block) (binaries []string) {
	if len(programs) == 0 {
		return nil
	}
	dir := t.TempDir()
	overlay, sources := filepath.Join(dir, "overlay.json"), map[string]string{}
	args := []string{"build", "-buildvcs=false", "-ldflags=-s -w", "-overlay", overlay, "-o", dir}
	for i, b := range programs {
		assert.NotContains(t, b.body, "/tripline/internal/", "%s imports what a user cannot", b)
		name := fmt.Sprint("program", i)
		source := filepath.Join(dir, name+".go")
		require.NoError(t, os.WriteFile(source, fmt.Appendf(nil, "//line %s:%d\n%s", b.page, b.line+1, b.body), 0o666))
		sources[filepath.Join(name, "main.go")] = source
		args, binaries = append(args, "./"+name), append(binaries, filepath.Join(dir, name))
	}
	encoded, err := json.Marshal(struct{ Replace map[string]string }{sources})
	require.NoError(t, err)
	require.NoError(t, os.WriteFile(overlay, encoded, 0o666))
	complaints, err := exec.CommandContext(t.Context(), "go", args...).CombinedOutput()
	require.NoError(t, err, "%s", complaints)
	return binaries
}

func TestStalePagesAreCaught(t *testing.T) {
	t.Chdir(filepath.Join("..", "..", "..", ".."))
	const price = "tripline example book > b.csv\ntripline price b.csv \\\n  --format table # a comment"
	const header = "id price error status message\n"
	for _, c := range []struct{ commands, shown, complaint string }{
		{price, header + "american-put 10.4712 3e-05 ok\n...", ""},
		{price, header + "american-put 10.4722 5.7e-05 ok\n...", "10.4722"},
		{price, header + "american-put 10.4712 5.7e-02 ok\n...", "5.7e-02"},
		{price, header + "american-put 10.4712 5.7e-05 ok", "more lines"},
		{price, "...\namerican-put 10.4712 5.7e-05 inexact\n...", "inexact"},
		{"tripline example book | tripline price - --set 'spot=-1'", "", "status 1"},
		{"go run ./cmd/tripline price missing.csv", "...", "status 2"},
		{"tripline price --tol 0 missing.csv", "tripline: --tol must be positive and finite, not 0", ""},
		{"tripline example | sort", "", "sort"},
	} {
		page := "```sh\n" + c.commands + "\n```\n"
		if c.shown != "" {
			page += "\n```text\n" + c.shown + "\n```\n"
		}
		if err := newShell(t).check(blocksOf("page", page)[0]); c.complaint == "" {
			assert.NoError(t, err, page)
		} else {
			assert.ErrorContains(t, err, c.complaint, page)
		}
	}
	assert.NoFileExists(t, "b.csv")
	assert.Error(t, newShell(t).priceClauses("states: {live: {payof: S}}"))
}

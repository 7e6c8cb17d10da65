package source_test

import (
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/internal/read/source"
)

// The hashes of "abc" and of nothing, from FIPS 180-2 and sha256sum.
const abc, empty = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad", "e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855"

func TestALogHasEachVersionOfAFileOnce(t *testing.T) {
	t.Chdir(t.TempDir())
	log := new(source.Log)
	for _, text := range []string{"abc", "abc", ""} {
		require.NoError(t, os.WriteFile("a", []byte(text), 0o666))
		got, err := source.ReadIn(log, "table", ".", "a", io.ReadAll)
		require.NoError(t, err)
		assert.Equal(t, text, string(got))
	}
	_, err := log.Open("market", "missing")
	assert.ErrorIs(t, err, fs.ErrNotExist)
	_, err = io.ReadAll(log.Stream("book", "pipe", strings.NewReader("abc")))
	require.NoError(t, err)
	assert.Equal(t, []source.Input{{"table", "a", abc}, {"table", "a", empty}, {"book", "pipe", abc}}, log.Inputs())
}

// A file that a reader opened for itself would be missing from a report.
func TestNoReaderOpensAFileForItself(t *testing.T) {
	files := 0
	for _, folder := range []string{"..", filepath.Join("..", "..", "time"), filepath.Join("..", "..", "..", "cmd", "tripline", "internal", "input")} {
		require.NoError(t, filepath.WalkDir(folder, func(name string, _ fs.DirEntry, err error) error {
			if err != nil || !strings.HasSuffix(name, ".go") || strings.HasSuffix(name, "_test.go") || filepath.Base(filepath.Dir(name)) == "source" {
				return err
			}
			code, err := os.ReadFile(name)
			files++
			assert.False(t, opens.Match(code), "%s must open files through package source", name)
			return err
		}))
	}
	assert.Greater(t, files, 20)
}

var opens = regexp.MustCompile(`\bos\.(Open\w*|ReadFile|DirFS)\(`)

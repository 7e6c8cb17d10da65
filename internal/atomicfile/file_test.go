package atomicfile_test

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/internal/atomicfile"
)

func filesIn(t *testing.T, dir string) map[string]string {
	entries, err := os.ReadDir(dir)
	require.NoError(t, err)
	files := map[string]string{}
	for _, entry := range entries {
		content, err := os.ReadFile(filepath.Join(dir, entry.Name()))
		require.NoError(t, err)
		files[entry.Name()] = string(content)
	}
	return files
}

func TestAFileTakesItsNameOnlyWhenComplete(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "p.csv")
	require.NoError(t, os.WriteFile(path, []byte("old"), 0o600))
	before, err := os.Stat(path)
	require.NoError(t, err)
	begin := func(content string) *atomicfile.File {
		f, err := atomicfile.Create(path)
		require.NoError(t, err)
		_, err = io.WriteString(f, content)
		require.NoError(t, err)
		return f
	}

	assert.Equal(t, filepath.Join(dir, "p.partial.csv"), begin("kept").Keep())
	begin("dropped").Discard()
	broken := errors.New("no picture")
	assert.ErrorIs(t, atomicfile.WriteFile(path, func(io.Writer) error { return broken }), broken)
	last := begin("new")
	assert.Equal(t, map[string]string{"p.csv": "old", "p.partial.csv": "kept", "p.partial-2.csv": "new"}, filesIn(t, dir))

	require.NoError(t, last.Commit())
	assert.Equal(t, map[string]string{"p.csv": "new", "p.partial.csv": "kept"}, filesIn(t, dir))
	after, err := os.Stat(path)
	require.NoError(t, err)
	assert.Equal(t, before.Mode(), after.Mode())
}

//go:build unix

package atomicfile_test

import (
	"io"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/internal/atomicfile"
)

func TestALinkIsWrittenThrough(t *testing.T) {
	dir := t.TempDir()
	link := filepath.Join(dir, "latest.csv")
	require.NoError(t, os.WriteFile(filepath.Join(dir, "p.csv"), []byte("old"), 0o666))
	require.NoError(t, os.Symlink("p.csv", link))
	require.NoError(t, atomicfile.WriteFile(link, func(w io.Writer) error {
		_, err := io.WriteString(w, "new")
		return err
	}))
	assert.Equal(t, map[string]string{"p.csv": "new", "latest.csv": "new"}, filesIn(t, dir))
}

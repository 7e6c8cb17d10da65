package main

import (
	"bytes"
	"go/build"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const module = "github.com/tripline-quant/tripline/"

// layers lists the top folders from the bottom up. A package imports only from its
// own folder, from layers below it, and from internal.
var layers = [][]string{
	{"boundary", "grid", "lcp"},
	{"market", "products"},
	{"pde", "lattice"},
	{"solvers"},
	{"validate"},
	{"bench", "calibrate", "clause", "examples", "risk", "solve"},
	{"book"},
	{"cmd"},
}

func layerOf(path string) int {
	return slices.IndexFunc(layers, func(folders []string) bool { return within(path, folders...) })
}

func within(path string, folders ...string) bool {
	return slices.ContainsFunc(folders, func(f string) bool { return strings.HasPrefix(path+"/", f+"/") })
}

// breach returns the rule that an import breaks, if any.
func breach(from, imported string) string {
	to, own := strings.CutPrefix(imported, module)
	top, _, _ := strings.Cut(from, "/")
	host, _, _ := strings.Cut(imported, "/")
	switch {
	case !own && strings.Contains(host, ".") && within(from, "grid", "lcp", "pde", "lattice", "solvers", "internal/kernel") &&
		!within(imported, "gonum.org/v1/gonum", "github.com/james-bowman/sparse", "golang.org/x/sys"):
		return "numerical packages need only gonum, sparse and x/sys"
	case !own && strings.Contains(imported, "excelize") && top != "cmd":
		return "only the command writes workbooks"
	case !own:
		return ""
	case within(from, "grid", "lcp", "pde", "lattice", "internal/kernel") && within(to, "market", "products"):
		return "numerics know no finance"
	case within(from, "lattice", "solvers/internal/tree") && within(to, "pde", "lcp", "solvers/internal/fd"):
		return "the trees share no numerics with the PDE"
	case within(from, "solvers/internal") && to == "solvers":
		return "the drivers stand behind the front door"
	case top == "internal" && layerOf(to) >= layerOf("solvers") && from != "internal/read" && !within(from, "internal/corpus"):
		return "of internal, only the corpus and the readers' rows may import solvers"
	case top != "internal" && !within(to, top, "internal") && layerOf(to) >= layerOf(from):
		return "imports point down the layers"
	}
	return ""
}

func TestImportsFollowTheLayout(t *testing.T) {
	t.Chdir(filepath.Join("..", ".."))
	packages := 0
	require.NoError(t, filepath.WalkDir(".", func(dir string, entry fs.DirEntry, err error) error {
		if err != nil || !entry.IsDir() || dir == "." {
			return err
		}
		if dir == "tools" || entry.Name() == "testdata" || dir[0] == '.' {
			return fs.SkipDir
		}
		if p, noGo := build.ImportDir(dir, 0); noGo == nil {
			packages++
			for _, imported := range p.Imports {
				assert.Empty(t, breach(filepath.ToSlash(dir), imported), "%s imports %s", dir, imported)
			}
		}
		return nil
	}))
	assert.Greater(t, packages, len(layers))
	for from, to := range map[string]string{"internal/read/text": "solvers", "pde": "products", "solvers": "validate", "lattice": "pde"} {
		assert.NotEmpty(t, breach(from, module+to))
	}
}

func TestTheArchitectureNamesEveryPackage(t *testing.T) {
	t.Chdir(filepath.Join("..", ".."))
	page, err := os.ReadFile(filepath.Join("docs", "architecture.md"))
	require.NoError(t, err)
	require.NoError(t, filepath.WalkDir(".", func(name string, _ fs.DirEntry, err error) error {
		if dir := filepath.ToSlash(filepath.Dir(name)); strings.HasSuffix(name, ".go") && dir != "tools" && !strings.Contains(dir, "testdata") {
			assert.True(t, bytes.Contains(page, []byte("`"+dir+"`")), "%s is not named", dir)
		}
		return err
	}))
	for _, named := range regexp.MustCompile("`([a-z/]*internal/[a-z_/.]+)`").FindAllSubmatch(page, -1) {
		_, err := os.Stat(string(named[1]))
		assert.NoError(t, err)
	}
}

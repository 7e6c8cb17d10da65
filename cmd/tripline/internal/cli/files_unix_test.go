//go:build unix

package cli_test

import (
	"io"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/cmd/tripline/internal/cli"
)

const notedPut = "id,type,spot,strike,expiry,rate,vol,price\n007,put,100,100,1,5%,0.30,9\n"

func TestOutputReplacesNoInput(t *testing.T) {
	book, market := saved(t, "c.csv", notedPut), saved(t, "m.csv", "rate: 1%")
	stdin, err := os.Open(book)
	require.NoError(t, err)
	var stderr strings.Builder
	assert.Equal(t, 2, cli.Run(t.Context(), []string{"price", "-", "-o", book}, stdin, io.Discard, &stderr))
	require.NoError(t, stdin.Close())
	assert.Equal(t, notedPut, contentOf(t, book))
	assert.Contains(t, tripline(t, "", "price", book, "--market", market, "-o", market).stderr, "would replace the input")

	quotes := saved(t, "quotes.csv", "expiry,vol\n1y,20%\n")
	market = filepath.Join(filepath.Dir(quotes), "m.yaml")
	require.NoError(t, os.WriteFile(market, []byte("implied_vols: quotes.csv"), 0o600))
	assert.Contains(t, tripline(t, "", "price", book, "--market", market, "-o", quotes).stderr, "would replace the input")
}

func TestOutputKeepsALinkAndAnOwner(t *testing.T) {
	folder := t.TempDir()
	link, target := filepath.Join(folder, "link.csv"), filepath.Join(folder, "target.csv")
	require.NoError(t, os.Symlink("target.csv", link))
	tripline(t, notedPut, "price", "-", "-o", link).succeeded(t)
	assert.Contains(t, contentOf(t, target), "007,9.87")
	if os.Chown(target, 12, 34) != nil {
		t.Skip("only root can give a file away")
	}
	tripline(t, notedPut, "price", "-", "-o", link).succeeded(t)
	info, err := os.Stat(target)
	require.NoError(t, err)
	assert.Equal(t, [2]uint32{12, 34}, [2]uint32{info.Sys().(*syscall.Stat_t).Uid, info.Sys().(*syscall.Stat_t).Gid})
}

func TestKeptColumnsFollowTheResults(t *testing.T) {
	table := tripline(t, notedPut, "price", "-", "--keep").succeeded(t)
	assert.Regexp(t, "^id,price,error,status,message,input_id,type,spot,strike,expiry,rate,vol,input_price\n007,.*,ok,,007,put,100,100,1,5%,0.3,9\n$", table)
}

func TestALeadingZeroIsNotOctal(t *testing.T) {
	assert.Equal(t, tripline(t, notedPut, "price", "-", "--steps", "10").stdout, tripline(t, notedPut, "price", "-", "--steps", "010").succeeded(t))
}

func TestAClauseMayHaveEveryEscapeOfJSON(t *testing.T) {
	const clause = `{"market": {"spot": 100, "rate": 0, "vol": 0.2}, "expiry": 1, "states": {"\ud83d\ude00": {"payoff": "8\/2"}}}`
	assert.InDelta(t, 4, csvRows(t, tripline(t, clause, "price", "-").succeeded(t))[0].number(t, "price"), 1e-9)
}

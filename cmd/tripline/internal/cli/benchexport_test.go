package cli_test

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestBenchExportsOneSolve(t *testing.T) {
	const put = "type,exercise,spot,strike,expiry,rate,vol\nput,american,100,100,0.5,5%,20%\n"
	export := func(stdin, folder, flags string) transcript {
		return tripline(t, stdin, append([]string{"bench", "-", "--export", folder}, strings.Fields(flags)...)...)
	}
	folder := filepath.Join(t.TempDir(), "lcps")
	s := export(put, folder, "--steps 4 --scheme implicit --lcp psor")
	s.succeeded(t)
	assert.Contains(t, s.stderr, "wrote 4 LCPs of row 1 of 1, stepped by implicit")
	index := csvRows(t, contentOf(t, filepath.Join(folder, "index.csv")))
	assert.Len(t, index, 4)
	assert.Greater(t, index[3].number(t, "iterations"), 2.0, "they are PSOR's")
	assert.Contains(t, export(put, t.TempDir(), "--steps 4 --market "+saved(t, "m.yaml", hestonMarket)).stderr, "wrote 8 LCPs of row 1 of 1, stepped by modified-craig-sneyd")

	for _, c := range [][3]string{
		{put, "", "holds no earlier export"},
		{put, "--steps 4,8", "takes one solve"},
		{put, "--steps 1000", "over the limit of 10000 LCPs, or 1000000 rows"},
		{put, "--method binomial", "is for --method pde"},
		{put, "--plot p.svg", "--plot does not apply to --export"},
		{put, "--scheme douglas", "which no row has"},
		{put, "--set exercise=european", "has no LCP"},
		{exchangeOption, "", "solves no LCP"},
	} {
		s := export(c[0], folder, c[1])
		assert.Equal(t, 2, s.status, c[1])
		assert.Contains(t, s.stderr, c[2])
	}
	assert.Len(t, csvRows(t, contentOf(t, filepath.Join(folder, "index.csv"))), 4, "a refusal leaves the earlier export")
}

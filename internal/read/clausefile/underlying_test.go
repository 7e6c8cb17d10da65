package clausefile_test

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/internal/compile/settle"
	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/internal/read"
	"github.com/tripline-quant/tripline/internal/read/clausefile"
	"github.com/tripline-quant/tripline/internal/read/marketfile"
	"github.com/tripline-quant/tripline/market"
)

const worstOf = `params: {K: 100}
market:
  rate: 3%
  assets:
    A: {spot: 100, vol: 20%}
    B: {spot: 45, vol: 30%, yield: 1%}
    C: {spot: 25, vol: 40%}
  correlation: 0.5
underlying: min(A, 2 * B, 4 * C)
expiry: 1y
states:
  live:
    payoff: max(K - S, 0)
    triggers: [{watch: B, up: 80}]
`

// worstOfWith returns worstOf with every old text replaced by the new one that follows it.
func worstOfWith(t *testing.T, oldNew ...string) string {
	t.Helper()
	for i := 0; i < len(oldNew); i += 2 {
		require.Contains(t, worstOf, oldNew[i])
	}
	return strings.NewReplacer(oldNew...).Replace(worstOf)
}

// withTable reads worstOf with a correlation, beside a table called rho.csv.
func withTable(t *testing.T, correlation, table string) (market.Market, error) {
	t.Helper()
	folder := t.TempDir()
	require.NoError(t, os.WriteFile(filepath.Join(folder, "rho.csv"), []byte(table), 0o600))
	f, err := clausefile.Read(strings.NewReader(worstOfWith(t, "0.5", correlation)))
	require.NoError(t, err)
	all, _, err := f.In(folder).Evaluate(read.Options{})
	if err != nil {
		return market.Market{}, err
	}
	return all[0].Market, nil
}

func matrixOf(ab, ac, bc float64) [][]float64 {
	return [][]float64{{1, ab, ac}, {ab, 1, bc}, {ac, bc, 1}}
}

func TestEveryFormOfCorrelation(t *testing.T) {
	for _, one := range []string{"0.25", "25%", "K / 400", "0,25", "2.5e-1", "0.025e1", "25.E-2"} {
		assert.Equal(t, matrixOf(0.25, 0.25, 0.25), problem(t, worstOfWith(t, "0.5", one)).Market.Correlation, one)
	}
	want := matrixOf(0.5, -0.25, 0.1)
	for _, each := range []string{
		"[[1, 0.5, -0.25], [50%, 1, K / 1000], [-0.25, 0.1, 1]]",
		"[[A, B, 0.5], [C, A, -25%], [b, c, 0.1]]",
		"[[Z, A, 0.9], [A, A, 1], [A, B, 0.5], [B, A, 0.5], [A, C, -0.25], [B, C, 0.1]]",
	} {
		assert.Equal(t, want, problem(t, worstOfWith(t, "0.5", each)).Market.Correlation, each)
	}
	for name, table := range map[string]string{
		"a matrix":              ",A,B,C\nA,1,0.5,-0.25\nB,0.5,1,0.1\nC,-0.25,0.1,1",
		"no names":              "1,0.5,-0.25\n0.5,1,0.1\n-0.25,0.1,1",
		"names only above":      "C,A,B\n1,-0.25,0.1\n-0.25,1,0.5\n0.1,0.5,1",
		"names on the right":    "A,B,C,name\n-0.25,0.1,1,C\n1,0.5,-0.25,A\n0.5,1,0.1,B",
		"a lower triangle":      "Correlations\n\nname,A,B,C\nA,1\nB,50%,1\nC,-25%,10%,1",
		"an upper triangle":     ";A;B;C\r\nA;1;0,5;-0,25\r\nB;;1;0,1\r\nC;;;1",
		"more assets and notes": ",Z,A,B,C,note\nZ,1,n/a,0,0\nA,n/a,1,0.5,-0.25,checked\nB,0,0.5,1,0.1\nC,0,-0.25,0.1,1",
		"pairs":                 "first,second,rho\nA,B,0.5\nZ,A,n/a\nC,A,-0.25\nB,C,0.1",
		"pairs, figure first":   "0.5\tA\tB\n-0.25\tA\tC\n0.1\tB\tC",
	} {
		m, err := withTable(t, "rho.csv", table)
		assert.NoError(t, err, name)
		assert.Equal(t, want, m.Correlation, name)
	}
}

func TestABadTableOfCorrelationsNamesItsLine(t *testing.T) {
	for table, message := range map[string]string{
		"A,B,0.5\nA,C,n/a\nB,C,0.1":    `line 8: correlation: rho.csv: line 2: the correlation of A and C must be a number, not "n/a"`,
		"A,B,\nA,C,0.5\nB,C,0.1":       `line 1: the correlation of A and B must be a number, not ""`,
		",A,B,C\nA,1,#N/A,0":           `line 2: the correlation of A and B must be a number, not "#N/A"`,
		",A,B,C\nA,1,0,0,0":            `line 2: "0" is in a column that has no name`,
		",A,B,C\nA,1\nB,50,1\nC,0,0,1": "rho.csv: line 3: correlation: of B and A must be from -1 to 1, not 50",
		"1,0.5,0\n0.4,1,0\n0,0,1":      "rho.csv: line 2: correlation: of A and B is given as both 0.5 and 0.4",
		"A,B,0.5\nA,D,0.5\nB,C,0.5":    `line 8: correlation: of A and C is missing; there is no asset "D"`,
		"1,0.5\n0.5,1":                 "line 1: with no row of names, the matrix must be that of the 3 assets",
		"A,B,C\n1\n0,1\n0,0,1\n0,0,0":  "line 5: the matrix has more rows than columns",
		",A,B,C":                       "the table has no correlations",
	} {
		_, err := withTable(t, "rho.csv", table)
		assert.ErrorContains(t, err, message)
	}
	for name, message := range map[string]string{"../rho.csv": "in or under the folder", "rho.export": `line 8: correlation: "rho.export": `, ".nan": "must be a finite number"} {
		_, err := withTable(t, name, "")
		assert.ErrorContains(t, err, message)
		assert.NotContains(t, err.Error(), "is not a number")
	}
}

func TestTheNearestValidMatrixCanBePastedIn(t *testing.T) {
	for _, invalid := range []string{"-0.9", "[[1, 1, 0], [1, 1, 1], [0, 1, 1]]", "[[A, B, 1], [B, C, 0.0001], [A, C, -0.0001]]"} {
		_, err := rows(worstOfWith(t, "0.5", invalid))
		require.ErrorContains(t, err, "line 8: correlation: the matrix is not positive semidefinite")
		_, nearest, _ := strings.Cut(err.Error(), "the nearest valid matrix is ")
		_, err = rows(worstOfWith(t, "0.5", nearest))
		assert.NoError(t, err, nearest)
	}
}

func TestMistakesWithAssetsNameTheirLine(t *testing.T) {
	const underlying = "min(A, 2 * B, 4 * C)"
	for _, c := range []struct{ old, new, message string }{
		{"  correlation: 0.5\n", "", "line 2: market: correlation is missing"},
		{"0.5", "50", "line 8: correlation: must be from -1 to 1, not 50"},
		{"0.5", "{A: 1}", "line 8: correlation: must be one number, a matrix"},
		{"0.5", "[[1, 0], [0, 1]]", "line 8: correlation: must be one number, a matrix"},
		{"0.5", "[[1, [0], 0], [0, 1, 0], [0, 0, 1]]", "line 8: correlation: must be one number or expression"},
		{"0.5", "[[0.9, 0, 0], [0, 1, 0], [0, 0, 1]]", "line 8: correlation: of A with itself must be 1, not 0.9"},
		{"0.5", "\n  - [A, B, 0.5]\n  - [A, C, 50]\n  - [B, C, 0.5]", "line 10: correlation: of A and C must be from -1 to 1, not 50"},
		{"0.5", "\n  - [A, B, 0.5]\n  - [B, A, 0.4]", "line 10: correlation: of A and B is given as both 0.5 and 0.4"},
		{"0.5", "[[A, B, 0.5]]", "line 8: correlation: of A and C is missing"},
		{"C: {", "A: {", "line 7: A: given twice, first on line 5"},
		{"C: {", "S: {", "line 7: S: cannot be an asset, since S is the spot"},
		{"C: {", "t: {", "line 7: t: cannot be an asset"},
		{"C: {", "BRK.B: {", "line 7: BRK.B: cannot be an asset: a name has letters"},
		{"C: {", "K: {", "line 1: K: this name is already that of an asset"},
		{"expiry: 1y", "expiry: 1y\nvariables: {B: 1}", "line 11: B: this name is already that of an asset"},
		{"expiry: 1y", "expiry: 1y\nschedules: {B: [6m]}", "line 11: B: this name is already that of an asset"},
		{"    C: {spot: 25, vol: 40%}\n", numbered(99, "    X%d: {spot: %d, vol: 20%%}\n"), "line 4: assets: 101 is over the limit of 100"},
		{"spot: 45, ", "", "line 6: B: spot is missing"},
		{"spot: 45", "spot: -5", "asset B: line 6: spot: must be positive"},
		{"vol: 30%", "vol: A / 500", `asset B: line 6: vol: unknown name "A"`},
		{"yield: 1%", "rate: 1%", "line 6: rate: belongs beside assets"},
		{"yield: 1%", "hazard: 1%", "line 6: hazard: cannot go with several assets"},
		{"yield: 1%", "implied_vols: [[1y, 20%]]", "line 6: implied_vols: cannot go with vol"},
		{"rate: 3%", "rate: 3", "line 3: rate: 3 with no percent sign is ambiguous"},
		{"rate: 3%", "spot: 3", "line 3: spot: cannot go with assets"},
		{"underlying: " + underlying + "\n", "", "line 9: underlying is missing"},
		{underlying, "S", "line 9: underlying: cannot depend on S"},
		{underlying, "K", `line 9: underlying: "K" depends on no asset`},
		{underlying, "AA", `line 9: underlying: unknown name "AA"; did you mean "A"?`},
		{underlying, "log(B - A)", "line 9: underlying: gives NaN today"},
		{"watch: B", "watch: 3", `line 14: watch: "3" depends on no asset`},
		{"up: 80", "wait: 6m", "line 14: watch: needs a market with assets, and an up, down or touch level"},
		{"up: 80", "up: A", "line 14: up: cannot depend on the asset A"},
	} {
		_, err := rows(worstOfWith(t, c.old, c.new))
		assert.True(t, err != nil && strings.HasPrefix(err.Error(), c.message), "%v, and not %s", err, c.message)
	}
	_, err := rows(edited(t, "expiry: 1", "expiry: 1\nunderlying: A"))
	assert.ErrorContains(t, err, "line 4: underlying: needs a market with assets")
}

func TestAnAssetMayBeNamedLikeAFunctionOrAKey(t *testing.T) {
	for _, name := range []string{"min", "exp", "T", "k", "a", "vol"} {
		p := problem(t, worstOfWith(t, "C: {", name+": {", "4 * C", "4 * "+name), set(name+".spot", "20"))
		assert.Equal(t, 80.0, settle.Spot(p.Contract, p.Market), name)
	}
}

func TestAHundredAssetsAreRead(t *testing.T) {
	p := problem(t, worstOfWith(t, "  correlation", numbered(97, "    X%d: {spot: %d, vol: 20%%}\n")+"  correlation"))
	assert.Len(t, p.Market.Correlation, market.MaxAssets)
}

func TestOverridesOfAssets(t *testing.T) {
	p := problem(t, worstOf, set("A.spot", "120"), set("b.sigma", "25%"), set("market.assets.C.yield", "2%"), set("correlation", "-0.2"), set("underlying", "A + B"))
	assert.Equal(t, market.Correlated(market.Flat(0.03), -0.2,
		market.Asset{Name: "A", Spot: 120, Vol: market.FlatVol(0.2)},
		market.Asset{Name: "B", Spot: 45, Vol: market.FlatVol(0.25), Yield: market.Flat(0.01)},
		market.Asset{Name: "C", Spot: 25, Vol: market.FlatVol(0.4), Yield: market.Flat(0.02)},
	), p.Market)
	assert.Equal(t, 165.0, settle.Spot(p.Contract, p.Market))
	assert.Equal(t, market.BlackScholes(45, 0.03, 0.01, 0.3), problem(t, worstOf, set("underlying", "B")).Market, "only one asset is read")
	quoted := worstOfWith(t, "vol: 20%", "implied_vols: [[1y, 20%]]")
	assert.Equal(t, market.FlatVol(0.1), problem(t, quoted, set("A.vol", "10%")).Market.Assets[0].Vol)

	sweep, err := rows(worstOf, set("B.vol", "10%", "-10%", "50%"))
	require.NoError(t, err)
	assert.Equal(t, market.FlatVol(0.1), sweep[0].Market.Assets[1].Vol)
	assert.ErrorContains(t, sweep[1].Err, "asset B: --set vol: must be zero or more")
	assert.Equal(t, market.FlatVol(0.5), sweep[2].Market.Assets[1].Vol)
	for name, message := range map[string]string{
		"vol": "each asset has its own: write A.vol", "A.vool": `did you mean "A.vol"?`, "correlation": "--set correlation: must be from -1 to 1",
		"underlying": `--set underlying: "2" depends on no asset`, "hazard": "cannot go with several assets",
	} {
		_, err := rows(worstOf, set(name, "2"))
		assert.ErrorContains(t, err, message)
	}
}

func TestABareTableKeepsItsOrderUnderAMarketFile(t *testing.T) {
	folder := t.TempDir()
	require.NoError(t, os.WriteFile(filepath.Join(folder, "rho.csv"), []byte("0.9999999999999999,0.1,0.2\n0.1,1,0.3\n0.2,0.3,1\n"), 0o600))
	f, err := clausefile.Read(strings.NewReader(worstOfWith(t, "0.5", "rho.csv")))
	require.NoError(t, err)
	over, err := marketfile.Read(strings.NewReader("assets: {C: {spot: 3}, B: {spot: 2}, A: {spot: 1}}"), "m.yaml", "")
	require.NoError(t, err)
	all, _, err := f.In(folder).Evaluate(read.Options{Market: over})
	require.NoError(t, err)
	m := all[0].Market
	at := func(name string) int {
		return slices.IndexFunc(m.Assets, func(a market.Asset) bool { return a.Name == name })
	}
	assert.Equal(t, 0.1, m.Correlation[at("A")][at("B")])
}

func TestAMarketFileMergesWithTheAssets(t *testing.T) {
	under := func(source, file string) ([]read.Row, error) {
		over, err := marketfile.Read(strings.NewReader(file), "m.yaml", "")
		require.NoError(t, err)
		return evaluate(source, read.Options{Market: over})
	}
	own := worstOfWith(t, "0.5", "[[1, 0.1, 0.2], [0.1, 1, 0.3], [0.2, 0.3, 1]]")
	for file, want := range map[string]struct {
		spots []float64 // of A, B and C
		ab    float64
	}{
		"rate: 1%":                          {[]float64{100, 45, 25}, 0.1},
		"correlation: 0.7":                  {[]float64{100, 45, 25}, 0.7},
		"assets: {B: {spot: 60}}":           {[]float64{100, 60, 25}, 0.1},
		"assets: {A: {spot: 90, vol: 10%}}": {[]float64{90, 45, 25}, 0.1},
		"correlation: [[1, 0.6, 0], [0.6, 1, 0], [0, 0, 1]]":                                                     {[]float64{100, 45, 25}, 0.6},
		"assets: {C: {spot: 3}, B: {spot: 2}, A: {spot: 1}}\ncorrelation: [[1, 0, 0], [0, 1, 0.4], [0, 0.4, 1]]": {[]float64{1, 2, 3}, 0.4},
	} {
		all, err := under(own, file)
		require.NoError(t, err, file)
		m := all[0].Market
		at := list.Map([]string{"A", "B", "C"}, func(name string) int {
			return slices.IndexFunc(m.Assets, func(a market.Asset) bool { return a.Name == name })
		})
		assert.Equal(t, want.spots, list.Map(at, func(i int) float64 { return m.Assets[i].Spot }), file)
		assert.Equal(t, want.ab, m.Correlation[at[0]][at[1]], file)
		assert.Equal(t, market.Flat(0.01), m.Assets[at[1]].Yield, file)
	}
	for file, message := range map[string]string{
		"rate: 1%\nassets:\n  B: {spot: -1}": "asset B: m.yaml: line 3: spot: must be positive",
		"assets: {D: {spot: 1, vol: 20%}}":   "correlation: of A and D is missing",
		"spot: 100":                          "m.yaml: line 1: spot: cannot go with assets",
	} {
		_, err := under(own, file)
		assert.ErrorContains(t, err, message)
	}
	all, err := under(edited(t, "expiry: 1", "expiry: 1\nunderlying: X + Y"), "assets: {X: {spot: 70, vol: 20%}, Y: {spot: 40, vol: 20%}}\ncorrelation: 0")
	require.NoError(t, err, "assets replace a single spot")
	assert.Equal(t, 110.0, settle.Spot(all[0].Contract, all[0].Market))
}

package input_test

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/cmd/tripline/internal/input"
)

const (
	table    = "type,spot,strike,expiry,rate,vol\nput,100,100,1,0.05,0.3\n"
	contract = `{"type": "put", "spot": 100, "strike": 100, "expiry": 1, "rate": 0.05, "vol": 0.3, "market": "NYSE"}`
	clauses  = "market: {spot: 100, rate: 0.05, vol: 0.3}\nexpiry: 1\nstart: live\nstates:\n  live: {payoff: S}\n"
	object   = `{"expiry": 1, "start": "live", "market": {"spot": 100, "rate": 0.05, "vol": 0.3}, "states": {"live": {"payoff": "S"}}}`
)

func TestBooksAreToldFromClauseFilesByContent(t *testing.T) {
	indented := strings.NewReplacer("{", "{\n  ", ", ", ",\n  ").Replace
	for _, c := range []struct {
		file   string
		isBook bool
	}{
		{table, true},
		{"Desk: exotics\n" + table, true},
		{"[" + contract + "]", true},
		{contract, true},
		{indented(contract), true},
		{"// exported\n" + contract + "\n", true},
		{`{"trades": [` + contract + "]}", true},
		{clauses, false},
		{"\ufeff# A forward.\r\n---\r\n" + clauses, false},
		{object, false},
		{indented(object), false},
	} {
		s, err := input.Open("-", strings.NewReader(c.file), input.Options{})
		require.NoError(t, err, c.file)
		assert.Equal(t, c.isBook, s.Terms == nil, c.file)
		row, err := s.Next()
		require.NoError(t, errors.Join(err, row.Err), c.file)
		assert.Equal(t, 100.0, row.Market.Spot)
		_, err = s.Next()
		assert.ErrorIs(t, err, io.EOF)
	}
}

func TestSweeps(t *testing.T) {
	for flag, want := range map[string]string{
		"vol=0.3":                  "0.3",
		"vol=0.1:0.3:0.1":          "0.1|0.2|0.3",
		"vol=0:10%:5%":             "0%|5%|10%",
		"expiry=9m:2m:-3m":         "9m|6m|3m",
		"rate=-0.01:0.01:0.01":     "-0.01|0|0.01",
		"expiry=1y 6m":             "1y 6m",
		"dividends=0.5:2":          "0.5:2",
		"cash_dividends=0.5:2 1:2": "0.5:2 1:2",
	} {
		s, err := input.Open("-", strings.NewReader(table), input.Options{Set: []string{flag}})
		require.NoError(t, err, flag)
		assert.Equal(t, want, strings.Join(s.Set[0].Values, "|"))
	}
	for flags, cause := range map[string]string{
		"=1":                            "write NAME=VALUE",
		"spot=1:2:0":                    "STEP must lead from FROM to TO",
		"spot=2:1:1":                    "STEP must lead from FROM to TO",
		"vol=10%:0.5:5%":                "the same unit",
		"spot=1:1e300:1e-300":           "limit of 100000 rows",
		"spot=1:1000:1 strike=1:1000:1": "limit of 100000 rows",
		"spot=90,100":                   "a list is not allowed",
		"vol=20,25%":                    "a list is not allowed",
		"spot=90:100":                   "needs its step",
		"spot=1 S=2":                    "spot is set twice",
	} {
		_, err := input.Open("-", strings.NewReader(table), input.Options{Set: strings.Fields(flags)})
		assert.ErrorContains(t, err, cause, flags)
	}
}

func TestTheNumberOfRowsIsEstimatedFromTheStart(t *testing.T) {
	const rows = 1000
	name := filepath.Join(t.TempDir(), "book.csv")
	require.NoError(t, os.WriteFile(name, []byte(table+strings.Repeat("put,100,100,1,0.05,0.3\n", rows-1)), 0o666))
	s, err := input.Open(name, nil, input.Options{Set: []string{"spot=90:110:10"}})
	require.NoError(t, err)
	defer s.Close()
	for i := 1; i <= 3*rows; i++ {
		_, err := s.Next()
		require.NoError(t, err)
		require.InDelta(t, float64(i)/(3*rows), float64(i)/float64(s.Total()), 0.01)
	}
}

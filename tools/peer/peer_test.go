package main

import (
	"encoding/json"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const standIn = "TRIPLINE_PEER_STAND_IN"

// TestMain lets the test binary stand in for Python. Its QuantLib prices every
// contract at 0, in a millisecond.
func TestMain(m *testing.M) {
	if os.Getenv(standIn) == "" {
		os.Exit(m.Run())
	}
	if os.Args[2] != script {
		fmt.Println("0.0")
		return
	}
	var request struct{ Rows []map[string]string }
	if err := json.NewDecoder(os.Stdin).Decode(&request); err != nil {
		log.Fatal(err)
	}
	n := len(request.Rows)
	fmt.Printf(`{"prices": [%s0], "nanoseconds": %d}`, strings.Repeat("0,", n-1), n*1e6)
}

func TestTheTablesJudgeThePeersAnswers(t *testing.T) {
	t.Setenv(standIn, "1")
	self, err := os.Executable()
	require.NoError(t, err)
	var out strings.Builder
	require.NoError(t, run(t.Context(), &out, options{python: self, repeats: 1, contracts: 2}))
	// The first two knock-ins are worth 0.0006 and 19.4.
	assert.Contains(t, out.String(), "| knockin | QuantLib `BinomialCRRBarrierEngine`, 400 steps | 1000 | 1.4e+01 | 1.9e+01 |")
	assert.Equal(t, 5, strings.Count(out.String(), "| QuantLib `"))
	assert.Equal(t, 10, strings.Count(out.String(), "| Tripline "))
	assert.Contains(t, out.String(), "| price and five Greeks |")
}

func TestAMissingPeerIsExplained(t *testing.T) {
	var out strings.Builder
	err := run(t.Context(), &out, options{python: filepath.Join(t.TempDir(), "python"), repeats: 1})
	assert.ErrorContains(t, err, "quantlib-python")
	assert.Empty(t, out.String())
}

func TestEqualErrorIsTheFirstSettingThatIsNoWorse(t *testing.T) {
	b := readBook("vanilla", 8)
	sequence := meshes()[:5]
	rival, err := sequence[3].measure(t.Context(), b, 1)
	require.NoError(t, err)
	equal, err := matching(t.Context(), b, rival, sequence)
	require.NoError(t, err)
	assert.Equal(t, sequence[3], equal)

	rival.worst = 0
	short, err := matching(t.Context(), b, rival, sequence)
	require.NoError(t, err)
	assert.Contains(t, short.title, "short of equal error")
}

func TestALargeBookRepeatsASmallOne(t *testing.T) {
	path := filepath.Join(t.TempDir(), "book.csv")
	require.NoError(t, writeRepeated(path, []byte("id\na\nb\n"), 3))
	written, err := os.ReadFile(path)
	require.NoError(t, err)
	assert.Equal(t, "id\na\nb\na\n", string(written))
}

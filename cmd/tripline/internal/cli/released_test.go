package cli_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/internal/reference"
)

// The files in testdata/released are the first release's examples, the files of its
// manual, and what its binary answered. They are never regenerated.

// Each line of words.txt is a command line, a colon, and the commands, flags or
// names that may come next.
func TestReleasedCommandsFlagsAndNamesRemain(t *testing.T) {
	for line := range strings.Lines(contentOf(t, "testdata/released/words.txt")) {
		typed, words, _ := strings.Cut(line, ": ")
		var offered []string
		args := append([]string{"__complete"}, strings.Split(typed, " ")...)
		for offer := range strings.Lines(tripline(t, "", args...).succeeded(t)) {
			offered = append(offered, strings.Fields(offer)[0])
		}
		assert.Subset(t, offered, strings.Fields(words), typed)
	}
}

// Each entry of runs.txt is a command line and its output. Of a reference book, only
// the rows in the output are priced.
func TestReleasedFilesKeepTheirColumnsAndPrices(t *testing.T) {
	t.Chdir("testdata/released")
	for i, entry := range strings.Split(contentOf(t, "runs.txt"), "$ ")[1:] {
		command, released, _ := strings.Cut(entry, "\n")
		if testing.Short() && i%7 != 0 {
			continue
		}
		args, then, stdin := strings.Fields(command+" --format csv"), csvRows(t, released), ""
		if name, ok := strings.CutPrefix(args[1], "reference:"); ok {
			args[1], stdin = "-", rowsOfBook(name, then)
		}
		s := tripline(t, stdin, args...)
		header, _, _ := strings.Cut(released, "\n")
		require.True(t, strings.HasPrefix(s.stdout, header), "%s: %s%s", command, s.stdout, s.stderr)
		now := csvRows(t, s.stdout)
		for _, old := range then {
			at := slices.IndexFunc(now, func(r csvRow) bool { return r["id"] == old["id"] })
			require.GreaterOrEqual(t, at, 0, "%s: %s", command, old["id"])
			assertSameResult(t, old, now[at], command+": "+old["id"])
		}
	}
}

func rowsOfBook(name string, wanted []csvRow) string {
	header, rows, _ := strings.Cut(string(reference.Book(name)), "\n")
	return header + "\n" + strings.Join(slices.DeleteFunc(strings.Split(rows, "\n"), func(row string) bool {
		return !slices.ContainsFunc(wanted, func(r csvRow) bool { return strings.HasPrefix(row, r["id"]+",") })
	}), "\n")
}

func assertSameResult(t *testing.T, old, now csvRow, what string) {
	const recordedDigits, greekTolerance = 1e-11, 1e-3
	price := old.number(t, "price")
	assert.InDelta(t, price, now.number(t, "price"), old.number(t, "error")+now.number(t, "error")+recordedDigits*price, what)
	if now["status"] != "ok" {
		assert.Equal(t, old["status"], now["status"], what)
	}
	for _, greek := range []string{"delta", "gamma", "theta", "vega", "rho"} {
		if old[greek] != "" {
			assert.InEpsilon(t, old.number(t, greek), now.number(t, greek), greekTolerance, "%s: %s", what, greek)
		}
	}
}

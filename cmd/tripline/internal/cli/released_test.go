package cli_test

import (
	"encoding/json"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/internal/corpus/reference"
)

// Each folder in testdata/released has files that were written for a release, and what its
// binary answered: first is commit dc26640, and second is 1574378. They are never regenerated.

// forEachRelease runs a test in the folder of each release.
func forEachRelease(t *testing.T, test func(t *testing.T)) {
	for _, release := range []string{"first", "second"} {
		t.Run(release, func(t *testing.T) {
			t.Chdir("testdata/released/" + release)
			test(t)
		})
	}
}

// Each line of words.txt is a command line, a colon, and the commands, flags or
// names that may come next.
func TestReleasedCommandsFlagsAndNamesRemain(t *testing.T) {
	forEachRelease(t, func(t *testing.T) {
		for line := range strings.Lines(contentOf(t, "words.txt")) {
			typed, words, _ := strings.Cut(line, ": ")
			var offered []string
			args := append([]string{"__complete"}, strings.Split(typed, " ")...)
			for offer := range strings.Lines(tripline(t, "", args...).succeeded(t)) {
				offered = append(offered, strings.Fields(offer)[0])
			}
			assert.Subset(t, offered, strings.Fields(words), typed)
		}
	})
}

// Each line of keys.txt is a JSON schema, a path in it, a colon, and the keys that are allowed
// there. A test of the reader holds the schemas to the keys that it reads.
func TestReleasedKeysRemain(t *testing.T) {
	for line := range strings.Lines(contentOf(t, "testdata/released/second/keys.txt")) {
		place, keys, _ := strings.Cut(line, ": ")
		path := append(strings.Fields(place), "properties")
		var object map[string]any
		require.NoError(t, json.Unmarshal([]byte(contentOf(t, "../../../../docs/"+path[0])), &object))
		for _, name := range path[1:] {
			object, _ = object[name].(map[string]any)
		}
		assert.Subset(t, slices.Collect(maps.Keys(object)), strings.Fields(keys), place)
	}
}

// Each entry of runs.txt is a command line and its output, or only its header. Of a reference
// book, only the rows in the output are priced.
func TestReleasedFilesKeepTheirColumnsAndPrices(t *testing.T) {
	forEachRelease(t, func(t *testing.T) {
		for i, entry := range strings.Split(contentOf(t, "runs.txt"), "$ ")[1:] {
			if command, released, _ := strings.Cut(entry, "\n"); !testing.Short() || i%7 == 0 {
				assertSameOutput(t, command, released)
			}
		}
	})
}

func assertSameOutput(t *testing.T, command, released string) {
	args, then, stdin := strings.Fields(command+" --format csv"), csvRows(t, released), ""
	if name, ok := strings.CutPrefix(args[1], "reference:"); ok {
		args[1], stdin = "-", rowsOfBook(name, then)
	}
	s := tripline(t, stdin, args...)
	header, _, _ := strings.Cut(released, "\n")
	require.True(t, strings.HasPrefix(s.stdout, header), "%s: %s%s", command, s.stdout, s.stderr)
	now, answer := csvRows(t, s.stdout), strings.Split(header, ",")[1] // the price, or the term that was solved for
	for _, old := range then {
		at := slices.IndexFunc(now, func(r csvRow) bool { return r["id"] == old["id"] })
		require.GreaterOrEqual(t, at, 0, "%s: %s", command, old["id"])
		assertSameResult(t, answer, old, now[at], command+": "+old["id"])
	}
}

func rowsOfBook(name string, wanted []csvRow) string {
	header, rows, _ := strings.Cut(string(reference.Book(name)), "\n")
	return header + "\n" + strings.Join(slices.DeleteFunc(strings.Split(rows, "\n"), func(row string) bool {
		return !slices.ContainsFunc(wanted, func(r csvRow) bool { return strings.HasPrefix(row, r["id"]+",") })
	}), "\n")
}

func assertSameResult(t *testing.T, answer string, old, now csvRow, what string) {
	const recordedDigits, greekTolerance = 1e-11, 1e-3
	value := old.number(t, answer)
	assert.InDelta(t, value, now.number(t, answer), old.number(t, "error")+now.number(t, "error")+recordedDigits*value, what)
	if now["status"] != "ok" {
		assert.Equal(t, old["status"], now["status"], what)
	}
	for _, greek := range []string{"delta", "gamma", "theta", "vega", "rho"} {
		if old[greek] != "" {
			assert.InEpsilon(t, old.number(t, greek), now.number(t, greek), greekTolerance, "%s: %s", what, greek)
		}
	}
}

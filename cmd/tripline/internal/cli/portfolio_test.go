package cli_test

import (
	"os"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// withPortfolio moves to a folder that has desk/book.csv and the clause file that it names.
func withPortfolio(t *testing.T) {
	t.Chdir(t.TempDir())
	require.NoError(t, os.Mkdir("desk", 0o700))
	for name, content := range map[string]string{
		"desk/note.yaml": tripline(t, "", "example", "phoenix").succeeded(t),
		"desk/book.csv":  "id,clause,quantity,coupon,vol,quote\na,note.yaml,5,,,100\nb,note.yaml,-1,2.5,25%,99\n",
	} {
		require.NoError(t, os.WriteFile(name, []byte(content), 0o600))
	}
}

func TestAClauseRowGivesWhatItsFileGives(t *testing.T) {
	withPortfolio(t)
	for answer, command := range map[string][]string{"price": {"price"}, "protection": {"solve", "--for", "protection", "--target", "99", "--between", "40:90"}} {
		command = append(command, "--tol", "0.01")
		row := csvRows(t, tripline(t, "", append(command, "desk/book.csv", "--set", "call_level=110", "--set", "rate=2%", "--keep")...).succeeded(t))[1]
		alone := csvRows(t, tripline(t, "", append(command, "desk/note.yaml", "--set", "call_level=110", "--set", "rate=2%", "--set", "coupon=2.5", "--set", "vol=25%")...).succeeded(t))[0]
		assert.Equal(t, []string{"b", "-1", alone[answer], alone["error"]}, []string{row["id"], row["quantity"], row[answer], row["error"]})
	}
}

func TestAPortfolioOnStandardInputStartsFromTheWorkingDirectory(t *testing.T) {
	withPortfolio(t)
	s := tripline(t, "id,clause\na,note.yaml\nb,desk/note.yaml\n", "price", "-", "--tol", "0.01")
	rows := csvRows(t, s.stdout)
	assert.Equal(t, 1, s.status)
	assert.Contains(t, rows[0]["message"], "row 1 (line 2): note.yaml: ")
	assert.InDelta(t, 96.6066896, rows[1].number(t, "price"), 0.01)
}

func TestAPlotOfAClauseRowHasTheFilesWords(t *testing.T) {
	withPortfolio(t)
	tripline(t, "", "plot", "states", "desk/book.csv", "--id", "b", "-o", "states.svg").succeeded(t)
	assert.Contains(t, contentOf(t, "states.svg"), "protection")
}

func TestTheOutputSparesAClauseFile(t *testing.T) {
	withPortfolio(t)
	before := contentOf(t, "desk/note.yaml")
	assert.Contains(t, tripline(t, "", "price", "desk/book.csv", "-o", "desk/note.yaml").stderr, "would replace a clause file")
	assert.Equal(t, before, contentOf(t, "desk/note.yaml"))
}

package input_test

import (
	"errors"
	"io"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/cmd/tripline/internal/input"
)

func TestClauseRowsAreNamedByTheirFileOrSweep(t *testing.T) {
	const file = "../../../../examples/knock-in-put.yaml"
	for want, set := range map[string][]string{"knock-in-put": {"K=95"}, "H=80,H=82,H=84": {"K=95", "H=80:85:2"}} {
		s, err := input.Open(file, nil, input.Options{Set: set})
		require.NoError(t, err)
		var ids []string
		for row, err := s.Next(); !errors.Is(err, io.EOF); row, err = s.Next() {
			require.NoError(t, errors.Join(err, row.Err))
			ids = append(ids, row.ID)
		}
		assert.Equal(t, want, strings.Join(ids, ","))
		strike, _ := s.Terms.Params.Get("K")
		assert.Equal(t, "95", strike.Text)
		s.Close()
	}
}

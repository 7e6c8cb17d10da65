package clausefile

import (
	"encoding/json"
	"io/fs"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/examples"
	"github.com/tripline-quant/tripline/internal/read"
	"github.com/tripline-quant/tripline/internal/read/marketfile"
	"github.com/tripline-quant/tripline/internal/read/marketterms"
	"github.com/tripline-quant/tripline/internal/read/term"
	"github.com/tripline-quant/tripline/internal/time/calendar"
)

const clauseSchemaFile, marketSchemaFile = "../../../docs/clause.schema.json", "../../../docs/market.schema.json"

type jsonSchema struct {
	Properties map[string]jsonSchema
	Defs       map[string]jsonSchema `json:"$defs"`
	Enum       []json.RawMessage
}

func readSchema(t *testing.T, name string) (s jsonSchema) {
	t.Helper()
	source, err := os.ReadFile(name)
	require.NoError(t, err)
	require.NoError(t, json.Unmarshal(source, &s))
	return s
}

func TestTheSchemasHaveTheReadersKeys(t *testing.T) {
	same := func(own term.Schema, s jsonSchema) {
		t.Helper()
		assert.ElementsMatch(t, append(strings.Fields(strings.Join(own, " ")), "<<"), slices.Collect(maps.Keys(s.Properties)))
	}
	clause, market := readSchema(t, clauseSchemaFile), readSchema(t, marketSchemaFile)
	same(term.FileKeys, clause)
	same(term.StateKeys, clause.Defs["state"])
	same(term.TriggerKeys, clause.Defs["trigger"])
	same(term.ScheduleKeys, clause.Defs["rule"])
	same(term.TableKeys, clause.Defs["table"])
	same(term.CalendarKeys, clause.Defs["calendar"])
	same(term.MarketKeys, clause.Defs["market"])
	same(slices.Concat(term.MarketKeys, term.MarketFileKeys), market)
	same(marketfile.ConventionKeys, market.Properties["smile_convention"])
	var ofAsset term.Schema
	for _, model := range marketterms.Table {
		if model.OfAsset {
			ofAsset = append(ofAsset, model.Key+" "+model.Aliases)
		}
		if keys := term.ModelKeys(model); keys != nil {
			same(keys, clause.Defs["market"].Properties[model.Key])
			same(keys, market.Properties[model.Key])
		}
	}
	same(ofAsset, clause.Defs["asset"])
	same(ofAsset, market.Defs["asset"])
	assert.Equal(t, clause.Defs["market"], market.Defs["market"])
	assert.Len(t, clause.Defs["calendar"].Properties["base"].Enum, len(calendar.Names()))
}

// plain returns a term as a validator takes it.
func plain(t term.Term) any {
	switch t.Form {
	case term.List:
		items := make([]any, len(t.Items))
		for i, item := range t.Items {
			items[i] = plain(item)
		}
		return items
	case term.Mapping:
		items := map[string]any{}
		for _, item := range t.Items {
			items[item.Key] = plain(item)
		}
		return items
	}
	return t.Text
}

func TestTheSchemasAndTheReaderAgreeOnFiles(t *testing.T) {
	valid := func(schemaFile, source string) error {
		s, err := jsonschema.NewCompiler().Compile(schemaFile)
		require.NoError(t, err)
		root, err := term.Read(strings.NewReader(source))
		require.NoError(t, err)
		return s.Validate(plain(root))
	}
	names, err := fs.Glob(examples.FS, "*.yaml")
	require.NoError(t, err)
	for _, name := range names {
		source, err := examples.FS.ReadFile(name)
		require.NoError(t, err)
		assert.NoError(t, valid(clauseSchemaFile, string(source)), name)
		for _, slip := range [][2]string{{"then:", "than:"}, {"by: holder", "by: buyer"}, {"spot:", "stop:"}, {"every:", "each:"}, {"nyse", "nasdaq"}} {
			if wrong := strings.Replace(string(source), slip[0], slip[1], 1); wrong != string(source) {
				f, err := Read(strings.NewReader(wrong))
				if err == nil {
					_, _, err = f.Evaluate(read.Options{})
				}
				assert.Equal(t, err == nil, valid(clauseSchemaFile, wrong) == nil, "%s with %s", name, slip[1])
			}
		}
	}
	assert.NoError(t, valid(marketSchemaFile, "{spot: 100, zero_rates: [[1y, 3%]], jumps: {intensity: 1, mean: 0, vol: 0.1}}"))
	assert.NoError(t, valid(marketSchemaFile, "{assets: {A: {spot: 1, quanto: {vol: 0.1}}, B: {spot: 2}}, correlation: [[A, B, 0.5]]}"))
	assert.Error(t, valid(marketSchemaFile, "{assets: {A: {spot: 1, rate: 3%}}}"))
	assert.Error(t, valid(marketSchemaFile, "{spot: 100, jumps: {size: 1}}"))
}

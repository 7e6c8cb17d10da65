package book

// column is a column that the reader understands.
type column uint8

const (
	colID column = iota
	colType
	colExercise
	colSpot
	colStrike
	colExpiry
	colRate
	colYield
	colVol
	colBarrierType
	colBarrier
	colLower
	colUpper
	colRebate
	colWindowStart
	colWindowEnd
	colAfter
	colGrowth
	colObservations
	colParisian
	colCashDividends
	colExpected
	colAccuracy
	numColumns
)

var columnNames = [numColumns]string{
	"id", "type", "exercise", "spot", "strike", "expiry", "rate", "yield", "vol", "barrier_type", "barrier", "lower",
	"upper", "rebate", "window_start", "window_end", "after", "growth", "observations", "parisian", "cash_dividends",
	"expected", "accuracy",
}

package wire

import (
	"errors"
	"strings"
	"unicode/utf8"

	"github.com/jackc/pgx/v5/pgproto3"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish/exec"
)

// The SQLSTATEs that no [schema.Kind] has.
const (
	stateNotice               = "00000"
	stateWarning              = "01000"
	stateIdleInTransaction    = "25P03"
	stateInvalidAuthorization = "28000"
	stateInvalidPassword      = "28P01"
)

// maxFieldBytes bounds each field of an error, which may quote what a client sent.
const maxFieldBytes = 8 << 10

var sqlStates = map[schema.Kind]string{
	schema.Internal:               "XX000",
	schema.Syntax:                 "42601",
	schema.Unsupported:            "0A000",
	schema.LimitExceeded:          "54000",
	schema.ReservedName:           "42939",
	schema.UndefinedTable:         "42P01",
	schema.UndefinedColumn:        "42703",
	schema.UndefinedObject:        "42704",
	schema.UndefinedFunction:      "42883",
	schema.UndefinedParameter:     "42P02",
	schema.UndefinedSchema:        "3F000",
	schema.UndefinedStatement:     "26000",
	schema.UndefinedSavepoint:     "3B001",
	schema.DuplicateTable:         "42P07",
	schema.DuplicateColumn:        "42701",
	schema.DuplicateObject:        "42710",
	schema.DuplicateStatement:     "42P05",
	schema.DependentObjects:       "2BP01",
	schema.InvalidDefinition:      "42P16",
	schema.InvalidColumnReference: "42P10",
	schema.WrongObjectType:        "42809",
	schema.TypeMismatch:           "42804",
	schema.CannotCast:             "42846",
	schema.IndeterminateType:      "42P18",
	schema.InvalidText:            "22P02",
	schema.InvalidBinary:          "22P03",
	schema.InvalidEncoding:        "22021",
	schema.InvalidTime:            "22007",
	schema.TimeOutOfRange:         "22008",
	schema.NumberOutOfRange:       "22003",
	schema.InvalidArgument:        "22023",
	schema.InvalidEscape:          "22025",
	schema.StringTooLong:          "22001",
	schema.DivisionByZero:         "22012",
	schema.BadCopyFormat:          "22P04",
	schema.CardinalityViolation:   "21000",
	schema.UniqueViolation:        "23505",
	schema.NotNullViolation:       "23502",
	schema.GeneratedAlways:        "428C9",
	schema.KeysExhausted:          "2200H",
	schema.WriteConflict:          "40001",
	schema.TransactionAborted:     "25P02",
	schema.TransactionActive:      "25001",
	schema.NoTransaction:          "25P01",
	schema.ReadOnlyTransaction:    "25006",
	schema.ReadOnlySetting:        "55P02",
	schema.WrongState:             "55000",
	schema.Denied:                 "42501",
	schema.Cancelled:              "57014",
	schema.ShuttingDown:           "57P01",
	schema.ProtocolViolation:      "08P01",
	schema.TooManyConnections:     "53300",
	schema.OutOfMemory:            "53200",
	schema.DiskFull:               "53100",
	schema.Backpressure:           "53000",
	schema.RateLimited:            "53400",
	schema.AmbiguousColumn:        "42702",
	schema.AmbiguousFunction:      "42725",
	schema.DuplicateAlias:         "42712",
	schema.GroupingError:          "42803",
	schema.WindowingError:         "42P20",
	schema.Unavailable:            "57P03",
	schema.OutcomeUnknown:         "08007",
	schema.IOFailure:              "58030",
	schema.DataCorrupted:          "XX001",
	schema.InvalidLogarithm:       "2201E",
	schema.NullNotAllowed:         "22004",
	schema.InvalidRegexp:          "2201B",
	schema.InvalidSubstring:       "22011",
	schema.InvalidBucket:          "2201G",
	schema.InvalidSample:          "2202H",
	schema.InvalidPower:           "2201F",
	schema.UndefinedCursor:        "34000",
	schema.Deadlock:               "40P01",
	schema.LockNotAvailable:       "55P03",
	schema.Untranslatable:         "22P05",
	schema.DuplicateCursor:        "42P03",
}

func sqlState(kind schema.Kind) string {
	if state, ok := sqlStates[kind]; ok {
		return state
	}
	return sqlStates[schema.Internal]
}

// codedError is a condition that only the protocol knows.
type codedError struct {
	code    string
	message string
}

func (e *codedError) Error() string { return e.message }

// errorResponse describes err, whose position refers to source.
func errorResponse(severity string, err error, source string) *pgproto3.ErrorResponse {
	cause, ok := errors.AsType[*schema.Error](err)
	if !ok {
		cause = &schema.Error{Kind: schema.Internal, Message: err.Error()}
	}
	response := &pgproto3.ErrorResponse{
		Severity:            severity,
		SeverityUnlocalized: severity,
		Code:                sqlState(cause.Kind),
		Message:             printable(cause.Message),
		Detail:              printable(cause.Detail),
		Hint:                printable(cause.Hint),
		Position:            characterPosition(source, cause.Position),
		Where:               printable(cause.Where),
		TableName:           printable(cause.Table),
		ColumnName:          printable(cause.Column),
		ConstraintName:      printable(cause.Constraint),
	}
	if coded, ok := errors.AsType[*codedError](err); ok {
		response.Code = coded.code
	}
	return response
}

func noticeResponse(severity exec.Severity, notice *schema.Error, source string) *pgproto3.NoticeResponse {
	response := (*pgproto3.NoticeResponse)(errorResponse(severity.String(), notice, source))
	if notice.Kind == schema.Internal {
		response.Code = stateNotice
		if severity == exec.Warning {
			response.Code = stateWarning
		}
	}
	return response
}

// characterPosition converts a position from bytes to characters. Both count from 1.
func characterPosition(source string, position int) int32 {
	if position < 1 || position > len(source)+1 || source == "" {
		return 0
	}
	return int32(utf8.RuneCountInString(source[:position-1]) + 1)
}

// printable makes text fit to be a field: a zero byte would end it early and let the rest pose as other fields, and
// drivers fail on invalid UTF-8.
func printable(text string) string {
	if len(text) > maxFieldBytes {
		text = text[:maxFieldBytes] + "..."
	}
	return strings.ReplaceAll(strings.ToValidUTF8(text, "\uFFFD"), "\x00", "\uFFFD")
}

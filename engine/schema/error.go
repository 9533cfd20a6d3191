package schema

import (
	"errors"
	"fmt"
)

// Kind classifies an [Error]. The names follow PostgreSQL's conditions.
type Kind uint8

// The kinds of error.
const (
	Internal Kind = iota
	Syntax
	Unsupported
	LimitExceeded
	ReservedName
	UndefinedTable
	UndefinedColumn
	UndefinedObject // a signal, profile, policy, session, type or setting
	UndefinedFunction
	UndefinedParameter
	UndefinedSchema
	UndefinedStatement
	UndefinedSavepoint
	DuplicateTable
	DuplicateColumn
	DuplicateObject
	DuplicateStatement
	DependentObjects
	InvalidDefinition
	InvalidColumnReference
	WrongObjectType
	TypeMismatch
	CannotCast
	IndeterminateType
	InvalidText
	InvalidBinary
	InvalidEncoding
	InvalidTime
	TimeOutOfRange
	NumberOutOfRange
	InvalidArgument
	InvalidEscape
	StringTooLong
	DivisionByZero
	BadCopyFormat
	CardinalityViolation
	UniqueViolation
	NotNullViolation
	WriteConflict
	TransactionAborted
	TransactionActive
	NoTransaction
	ReadOnlyTransaction
	ReadOnlySetting
	WrongState
	Denied
	Cancelled
	ShuttingDown
	ProtocolViolation
	TooManyConnections
	DiskFull
	IOFailure
	DataCorrupted
	InvalidLogarithm
	InvalidPower
	Backpressure
	RateLimited
	OutOfMemory
	AmbiguousColumn
	AmbiguousFunction
	DuplicateAlias
	GroupingError
	WindowingError
	NullNotAllowed
	InvalidRegexp
	InvalidSubstring
	InvalidBucket
	UndefinedCursor // or portal
	DuplicateCursor
	Unavailable    // a cluster took no write
	OutcomeUnknown // a cluster may have taken it
	GeneratedAlways
	KeysExhausted
	InvalidSample
	Deadlock
	LockNotAvailable
	Untranslatable // a character that the other encoding lacks
)

// Error is a failure that a user can act on. Only Kind and Message are always set.
type Error struct {
	Kind    Kind
	Message string
	Detail  string
	Hint    string
	// Position is one more than the byte offset of the cause in the statement's text, or zero.
	Position int
	// Where says what was being done, such as the line and column of a COPY.
	Where      string
	Table      string
	Column     string
	Constraint string
}

// Errorf returns an error of the given kind.
func Errorf(kind Kind, format string, args ...any) *Error {
	return &Error{Kind: kind, Message: fmt.Sprintf(format, args...)}
}

func (e *Error) Error() string { return e.Message }

// WithHint sets the hint and returns e.
func (e *Error) WithHint(format string, args ...any) *Error {
	e.Hint = fmt.Sprintf(format, args...)
	return e
}

// WithDetail sets the detail and returns e.
func (e *Error) WithDetail(format string, args ...any) *Error {
	e.Detail = fmt.Sprintf(format, args...)
	return e
}

// At returns err with the given [Error.Position], unless it has one or is not an *Error.
func At(err error, position int) error {
	e, ok := errors.AsType[*Error](err)
	if !ok || e.Position != 0 {
		return err
	}
	placed := *e
	placed.Position = position
	return &placed
}

// IsKind reports whether err is an *Error of the given kind.
func IsKind(err error, kind Kind) bool {
	e, ok := errors.AsType[*Error](err)
	return ok && e.Kind == kind
}

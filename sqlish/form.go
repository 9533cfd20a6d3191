package sqlish

// The form of each statement, which is the hint of its syntax errors.
const (
	formPrefix = "The form is: "

	formCreate = formPrefix + "CREATE TABLE | SIGNAL | [OR REPLACE] PROFILE | [OR REPLACE] VIEW | [OR REPLACE] SESSION POLICY name …"
	formDrop   = formPrefix + "DROP TABLE | SIGNAL | PROFILE | VIEW | SESSION POLICY [IF EXISTS] name …"

	formCreateTable = formPrefix + "CREATE TABLE [IF NOT EXISTS] name (column type [PRIMARY KEY] [NOT NULL] " +
		"[DEFAULT value | GENERATED ALWAYS | BY DEFAULT AS IDENTITY] [SEARCHABLE [WEIGHT w]] [CREATOR] [CREATED], …) [WITH (option = value, …)]"
	formDropTable  = formPrefix + "DROP TABLE [IF EXISTS] name, … [CASCADE | RESTRICT]"
	formAlterTable = formPrefix + "ALTER TABLE [IF EXISTS] name RENAME [[COLUMN] column] TO name | action, …, where an action is " +
		"ADD [COLUMN] [IF NOT EXISTS] column type [options] | DROP [COLUMN] [IF EXISTS] column [CASCADE] | SET (option = value, …) | " +
		"ALTER [COLUMN] column TYPE type | SET DEFAULT value | SET NOT NULL | SET SEARCHABLE [WEIGHT w] | SET CREATED | SET CREATOR | " +
		"DROP DEFAULT | DROP NOT NULL | DROP SEARCHABLE"
	formTruncate = formPrefix + "TRUNCATE [TABLE] table, …"

	formCreateIndex = formPrefix + "CREATE [UNIQUE] INDEX [[IF NOT EXISTS] name] ON table [USING method] (column, …) [WHERE predicate]"
	formDropIndex   = formPrefix + "DROP INDEX [IF EXISTS] name, …"
	formComment     = formPrefix + "COMMENT ON TABLE table | COLUMN table.column IS 'text' | NULL"

	formCreateView = formPrefix + "CREATE [OR REPLACE] VIEW name AS RETRIEVE … | SEARCH …"
	formDropView   = formPrefix + "DROP VIEW [IF EXISTS] name, …"

	formInsert = formPrefix + "INSERT INTO table [(column, …)] VALUES (value, …), … | SELECT … " +
		"[ON CONFLICT [(key)] DO NOTHING | DO UPDATE SET column = value, … [WHERE predicate]] [RETURNING expr, …]"
	formUpdate = formPrefix + "UPDATE table SET column = value, … [WHERE predicate] [RETURNING expr, …]"
	formDelete = formPrefix + "DELETE FROM table [WHERE predicate] [RETURNING expr, …]"
	formCopy   = formPrefix + "COPY table [(column, …)] FROM STDIN | TO STDOUT [(option value, …)], " +
		"or COPY (query) TO STDOUT [(option value, …)]"

	formCreateSignal  = formPrefix + "CREATE SIGNAL [IF NOT EXISTS] name ON table " + formSignalClauses
	formSignalClauses = "[HALF LIFE duration, … | PERMANENT] [VALUE v] [DEDUPLICATE] [ONCE PER USER [EVERY duration]] [SEEN FOR duration]"
	formAlterSignal   = formPrefix + "ALTER SIGNAL name ON table " + formSignalClauses + ", or ALTER SIGNAL name ON table RENAME TO name"
	formDropSignal    = formPrefix + "DROP SIGNAL [IF EXISTS] name ON table [CASCADE | RESTRICT]"
	formSignal        = formPrefix + "SIGNAL name ON table ITEM key [FOR USER u] [FOR SESSION s] [WEIGHT w] [AT time] [EVENT 'id']"

	formDiversity   = "[DIVERSITY n [PERCENT] PER column, … [RELAX] | DIVERSITY NONE] [EXPLORE share]"
	formRankClauses = "[FOR USER u] [FOR SESSION s] [USING PROFILE p | ORDER BY expr [ASC | DESC], …] " +
		"[WHERE predicate] [EXCLUDE (key, …)] " + formDiversity +
		" [AT time] [AFTER cursor] [LIMIT n] [RETURNING expr [AS name], …]"
	formRetrieve = formPrefix + "RETRIEVE table [SIMILAR TO key] " + formRankClauses
	formSearch   = formPrefix + "SEARCH table [QUERY text] [VECTOR v] " + formRankClauses
	formExplain  = formPrefix + "EXPLAIN [ANALYZE] RETRIEVE … | SEARCH …"

	formCreateProfile = formPrefix + "CREATE [OR REPLACE] PROFILE name ON table " +
		"[CANDIDATES TOP expr | NEAREST | CO_ENGAGED | FOLLOWED, …] [WHERE predicate] " +
		"ORDER BY expr [ASC | DESC], … " + formDiversity
	formDropProfile = formPrefix + "DROP PROFILE [IF EXISTS] name ON table"

	formCreatePolicy = formPrefix + "CREATE [OR REPLACE] SESSION POLICY name [ALLOW (signal, …)] [DENY (signal, …)] " +
		"[MAX DURATION d] [MAX SIGNALS n] [RATE per_second BURST n]"
	formDropPolicy   = formPrefix + "DROP SESSION POLICY [IF EXISTS] name"
	formStart        = formPrefix + "START TRANSACTION [mode, …], or START SESSION AGENT 'name' …"
	formStartSession = formPrefix + "START SESSION AGENT 'name' [FOR USER u] [POLICY name]"
	formClose        = formPrefix + "CLOSE SESSION id, or CLOSE cursor | ALL"
	formForget       = formPrefix + "FORGET USER u"

	formSet        = formPrefix + "SET [SESSION | LOCAL] name = value, … | DEFAULT"
	formShow       = formPrefix + "SHOW name | ALL | TABLES | SIGNALS [ON table] | PROFILES [ON table] | SESSION id"
	formReset      = formPrefix + "RESET name | ALL"
	formDiscard    = formPrefix + "DISCARD ALL | PLANS | SEQUENCES | TEMP"
	formPrepare    = formPrefix + "PREPARE name [(type, …)] AS statement"
	formExecute    = formPrefix + "EXECUTE name [(value, …)]"
	formDeallocate = formPrefix + "DEALLOCATE [PREPARE] name | ALL"
	formUnlisten   = formPrefix + "UNLISTEN channel | *"
	formCheckpoint = formPrefix + "CHECKPOINT"
	formBackup     = formPrefix + "BACKUP TO STDOUT"

	formDeclare = formPrefix + "DECLARE name [[NO] SCROLL] [INSENSITIVE] CURSOR [WITH | WITHOUT HOLD] " +
		"FOR SELECT … | RETRIEVE … | SEARCH …"
	formFetch = formPrefix + "FETCH | MOVE [NEXT | PRIOR | FIRST | LAST | ABSOLUTE n | RELATIVE n | " +
		"[FORWARD | BACKWARD] [n | ALL]] [FROM | IN] cursor"

	formModes          = "[ISOLATION LEVEL level] [READ ONLY | READ WRITE] [[NOT] DEFERRABLE]"
	formBegin          = formPrefix + "BEGIN | START TRANSACTION " + formModes
	formSetTransaction = formPrefix + "SET [SESSION CHARACTERISTICS AS] TRANSACTION " + formModes
	formCommit         = formPrefix + "COMMIT [WORK | TRANSACTION]"
	formRollback       = formPrefix + "ROLLBACK [WORK | TRANSACTION] [TO [SAVEPOINT] name]"
	formSavepoint      = formPrefix + "SAVEPOINT name, or RELEASE [SAVEPOINT] name"
)

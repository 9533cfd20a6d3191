// Plays the scenario through node-postgres. With "named", statements with parameters are prepared once.
'use strict';
const fs = require('node:fs');
const { Client, DatabaseError, types } = require('pg');

const named = process.argv[2] === 'named';
const elements = (text) => text.slice(1, -1).split(',');
const parsers = {
  int: (text) => (Number.isSafeInteger(Number(text)) ? Number(text) : BigInt(text)),
  float: Number,
  text: String,
  uuid: String,
  bool: (text) => text === 't',
  date: (text) => new Date(text),
  timestamp: (text) => new Date(text),
  timestamptz: (text) => new Date(text),
  texts: elements,
  vector: (text) => elements(text).map(Number),
  json: JSON.parse,
};

function parse(field) {
  const at = field.indexOf('=');
  return at < 0 ? null : parsers[field.slice(0, at)](field.slice(at + 1));
}

function textForm(value, type) {
  if (value === null) return 'NULL';
  if (typeof value === 'boolean') return value ? 't' : 'f';
  if (Array.isArray(value)) return `{${value.join(',')}}`;
  if (value instanceof Date) {
    const text = value.toISOString().replace('T', ' ');
    if (type === types.builtins.DATE) return text.split(' ')[0];
    return text.replace('Z', type === types.builtins.TIMESTAMPTZ ? '+00' : '');
  }
  return typeof value === 'object' ? JSON.stringify(value).replaceAll(':', ': ') : String(value);
}

const names = new Map();

function send(client, text, values) {
  if (named && values.length > 0 && !names.has(text)) names.set(text, `s${names.size}`);
  return client.query({ name: names.get(text), text, values, rowMode: 'array' });
}

async function perform(client, action, statement, args) {
  if (action === 'batch') {
    const width = statement.match(/\$\d+/g).length;
    await client.query('BEGIN');
    while (args.length > 0) await send(client, statement, args.splice(0, width));
    await client.query('COMMIT');
    return [];
  }
  const result = await send(client, statement || action, args);
  if (action === 'write') return [result.rowCount];
  return result.rows.map((row) => row.map((value, i) => textForm(value, result.fields[i].dataTypeID)).join('|'));
}

async function main() {
  const client = new Client();
  await client.connect();
  for (const line of fs.readFileSync(0, 'utf8').split('\n').slice(0, -1)) {
    const [action, statement, ...fields] = line.split('\t');
    const lines = await perform(client, action, statement, fields.map(parse)).catch((error) => {
      if (!(error instanceof DatabaseError)) throw error;
      return [`error ${error.code} ${error.hint ?? error.message}`];
    });
    console.log([...lines, '--'].join('\n'));
  }
  await client.end();
}

main();

import { ask, differs, invoke, lines, responses, runs } from '../table.js';

const evaluate = (...codes) => codes.map((code) => invoke(['eval', '-c', code]));

export default [
  runs(
    'command line',
    {
      files: {
        'lib/greet.nu': 'export def main [] { "hi" }',
        'app/serve.nu':
          'use part.nu; const here = path self; [(part) ($here | path basename)] | str join " "',
        'app/part.nu': 'export def main [] { "part" }',
      },
    },
    evaluate('"a"', '1', 'null', '^echo a', '1sec', '1 / 0', 'let = 1', 'exit 3'),
    differs(
      'prints records and lists as JSON',
      evaluate('1.0', '[a b]', '{a: 1}', '[a b] | each { $in }'),
    ),
    differs('no PRINT:', evaluate('print a', 'print -e a')),
    invoke(['--log-format', 'jsonl', 'eval', '-c', 'print a']),
    invoke(['eval', '--datastar', '-c', '$HTTP_NU.datastar']),
    invoke(['eval', '--datastar-rocket', '-c', '$HTTP_NU.datastar_rocket']),
    invoke(['eval', '--datastar', '--datastar-rocket', '-c', '1']),
    invoke(['eval', '--plugin', 'none', '-c', '1']),
    invoke(['eval', 'app/serve.nu']),
    invoke(['eval', '-'], '1 + 1'),
    invoke(['eval', 'none.nu']),
    invoke(['eval']),
    invoke(['eval', '-I', 'lib', '-c', 'use greet.nu; greet']),
    invoke(['--include-path', 'lib', 'eval', '-c', 'use greet.nu; greet']),
    invoke(['--dev', 'eval', '-c', '$HTTP_NU.dev']),
    invoke(['eval', '--store', 'store', '-c', '$HTTP_NU.store']),
    invoke([]),
    invoke(['127.0.0.1:0', '-c', '1']),
    invoke(['127.0.0.1:0', '-c', '{|req| (']),
    invoke(['127.0.0.1:0', 'none.nu']),
    invoke(['127.0.0.1:0', '--services', '-c', '{|req| }']),
    invoke(['127.0.0.1:0', '--trust-proxy', 'nonsense', '-c', '{|req| }']),
    invoke(['127.0.0.1:0', '--tls', 'none.pem', '-c', '{|req| }']),
  ),
  responses(
    'command line',
    {
      args: [
        '--watch',
        '--dev',
        '--datastar',
        '--store',
        'store',
        '--services',
        '--expose',
        '127.0.0.1:0',
      ],
    },
    lines`$HTTP_NU | reject --optional worker`,
    differs('redirects to the CDN', ask('null', { method: 'HEAD', path: '/datastar@1.0.4.js' })),
  ),
  responses(
    'command line',
    { args: ['--store', 'store', '--topic', 'none'], ignoring: /\n.*/gs },
    lines`null`,
  ),
  responses(
    'logs',
    {
      prelude: `def logged [message] {
        sleep 300ms
        open --raw (glob log-*).0 | lines | each { from json } | where message == $message | last
      }`,
    },
    lines`
      logged request | columns | sort
      logged response | columns | sort
      logged complete | columns | sort
      print a; logged print | select message content
      logged started | columns | sort # differs: other fields than there
    `,
    differs(
      'are redacted',
      ask('logged request | get request.headers.cookie', { headers: { cookie: 'a=1' } }),
    ),
  ),
];

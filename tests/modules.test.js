import { describe, expect, test } from 'vitest';
import { evaluate, serve } from './support/command.js';

/** Runs each piece of code in one engine, and checks what it gives. */
async function expectAll(prelude, cases, options) {
  const results = await evaluate(
    `[${cases.map(([code]) => `(try { ${code} } catch {|e| $"error: ($e.msg)" })`).join('\n')}]`,
    { prelude, ...options },
  );
  cases.forEach(([code, expected], at) => expect(results[at], code).toEqual(expected));
}
const error = (pattern) => expect.stringMatching(new RegExp(`^error: .*${pattern}`, 's'));

describe('router', () => {
  test('tests', () => {
    const request =
      '{method: GET, path: "/a/b%20c/", headers: {host: "X.Example.com:80", accept: "a/b, c/d"}}';
    return expectAll(
      `use http-nu/router *; def ctx [test] { do (route $test {|| }).test ${request} }`,
      [
        ['ctx true', {}],
        ['ctx {}', {}],
        ['ctx {|req| {m: $req.method} }', { m: 'GET' }],
        ['ctx {method: POST}', null],
        ['ctx {missing: 1}', null],
        ['ctx {path-matches: "/a/:x", method: GET}', { x: 'b%20c' }],
        ['ctx {path-matches: "/a/:x", method: PUT}', null],
        ['ctx {path: "/a/b%20c/", path-matches: "/:x/:y"}', { x: 'a', y: 'b%20c' }],
        ['ctx {path-matches: "/a"}', null],
        ['ctx {path-matches: "/a/:x/:y"}', null],
        ['ctx {path-matches: "/*"}', {}],
        ['ctx {path-matches: "/*rest"}', { rest: 'a/b%20c' }],
        ['{path: "/"} | path-matches "/"', {}],
        ['{path: "/"} | path-matches "/:x"', null],
        ['ctx {has-header: {ACCEPT: "c/d"}}', {}],
        ['ctx {has-header: {accept: "c"}}', null],
        ['ctx {host: "*.example.com"}', {}],
        ['ctx {host: "x.example.co"}', null],
        ['ctx {host: "x.ex.mple.com"}', null],
        ['route true {|| } | columns', ['test', 'handle']],
      ],
    );
  });

  test('the body streams through mounts and middleware, and metadata comes back', async () => {
    const server = await serve(`use http-nu/router *; use http-nu/http *
      let inner = {|req| dispatch $req [(route true {|req ctx| lines | each {|l| $"($req | href $req.path) ($req.by) ($l)" } | cookie set a 1 })] }
      let outer = {|req| dispatch $req [(mount "/b/" $inner)] }
      with-middleware [{|req next| do $next ($req | insert by 1) } {|req next| do $next ($req | update by 2) | cookie set b 2 }] {|req| dispatch $req [(mount /a $outer)] }`);
    const response = await server.open('/a/b/c', { write: (request) => request.write('x\n') });
    await expect.poll(() => response.text).toBe('/a/b/c 2 x');
    expect(response.headers['set-cookie']).toHaveLength(2);
    expect(await server.get('/a/b?q=1')).toMatchObject({
      status: 302,
      headers: { location: '/a/b/?q=1' },
    });
    expect(await server.get('/ab')).toMatchObject({ status: 501, text: 'No route configured' });
  });
});

test('html', () =>
  expectAll(
    'use http-nu/html *',
    [
      ['DIV', '<div></div>'],
      ['DIV {} [1.5 [true null] {|| [(BR) "&"] }]', '<div>1.5true<br>&amp;</div>'],
      ['P (B a) b', '<p><b>a</b>b</p>'],
      ['UL (1..2 | each {|n| LI $n })', '<ul><li>1</li><li>2</li></ul>'],
      [
        'A {href: (_var url), data-signals: {a: "<"}, class: [a null b], x: ""}',
        '<a href="{{ url }}" data-signals="{&quot;a&quot;:&quot;&lt;&quot;}" class="a b" x=""></a>',
      ],
      [
        'BUTTON {"data-on:click__debounce.1s": "$a"}',
        '<button data-on:click__debounce.1s="$a"></button>',
      ],
      [
        'SVG (LINEARGRADIENT (STOP {offset: 0})) (SVGTITLE t)',
        '<svg><linearGradient><stop offset="0"></stop></linearGradient><title>t</title></svg>',
      ],
      ['DIV {"a b": 1}', error("attribute's name")],
      ['DIV a {b: 1}', error('first argument')],
      ['render-tag "a>"', error("tag's name")],
    ].map(([code, expected]) => [`(${code}).__html`, expected]),
  ));

test('datastar', () =>
  expectAll('use http-nu/datastar *', [
    [
      '{__html: "a\\r\\nb"} | to datastar-patch-elements --mode outer --namespace svg --use-view-transition --id 7 --retry-duration 5',
      {
        event: 'datastar-patch-elements',
        data: ['namespace svg', 'useViewTransition true', 'elements a', 'elements b'],
        id: 7,
        retry: 5,
      },
    ],
    [
      'let none = null; "a" | to datastar-patch-elements --selector $none --mode $none --id $none --retry-duration $none',
      { event: 'datastar-patch-elements', data: ['elements a'], id: null, retry: null },
    ],
    [
      '"" | to dstar-patch-element --selector "#a" --mode remove --retry 9 | select data retry',
      { data: ['selector #a', 'mode remove'], retry: 9 },
    ],
    ['"a" | to datastar-patch-elements --mode morph', error('mode must be')],
    ['"{\\n}" | to datastar-patch-signals | get data', ['signals {', 'signals }']],
    [
      '"a(\\"</script>\\")" | to dstar-execute-script --auto_remove false --attributes {type: module} | get data.2',
      'elements <script type="module">a("<\\/script>")</script>',
    ],
    [
      '"/a" | to dstar-redirect | get data.2',
      `elements <script data-effect="el.remove()">setTimeout(() => window.location.href = '/a');</script>`,
    ],
    ['" Java\\tScript:a" | to datastar-redirect', error('javascript')],
    [`from datastar-signals {method: DELETE, query: {datastar: '{"a":1}'}}`, { a: 1 }],
    ['from datastar-signals {method: GET, query: {}}', {}],
    ['["{" "" "3" 0x[ff]] | each { from datastar-signals {method: POST} }', [{}, {}, {}, {}]],
  ]));

test('--datastar answers before the handler', async () => {
  const script =
    'use http-nu/datastar *; {|req| {path: $DATASTAR_JS_PATH, cdn: $DATASTAR_CDN_URL}}';
  const server = await serve(script, { args: ['--datastar'] });
  const { path, cdn } = await server.json();
  expect(await server.get(path)).toMatchObject({ status: 307, headers: { location: cdn } });
  const bundled = await serve(script, {
    args: ['--datastar', '--datastar-bundle', 'b.js'],
    files: { 'b.js': 'bundle' },
  });
  expect(await bundled.get(path)).toMatchObject({
    text: 'bundle',
    headers: { 'cache-control': expect.stringContaining('immutable') },
  });
});

describe('http', () => {
  const cookies = 'metadata | get "http.response".headers.Set-Cookie';

  test('cookies', () =>
    expectAll(
      'use http-nu/http *',
      [
        [`cookie set a b | ${cookies}`, ['a=b; Path=/; HttpOnly; SameSite=Lax']],
        [
          `1 | cookie set a "b; Domain=x" --path /p --domain d --same-site Strict --no-httponly | ${cookies}`,
          ['a=b%3B Domain=x; Path=/p; SameSite=Strict; Domain=d'],
        ],
        ['1 | cookie set "a=b" c', error('name')],
        ['1 | cookie set a b --path "/; Secure"', error('Path')],
        ['{headers: {}} | cookie parse', {}],
        ['{headers: {cookie: "a; b=%20;c=;=d"}} | cookie parse', { b: '%20', c: '' }],
      ],
      { args: ['--dev'] },
    ));

  test('a multipart form', async () => {
    const server = await serve('use http-nu/http *; {|req| from form $req}');
    const body = new FormData();
    body.append('é', 'a');
    body.append('é', 'b');
    body.set('file', new Blob([Buffer.from([0, 255])], { type: 'image/png' }), 'my pic.png');
    expect(await (await fetch(server.url, { method: 'POST', body })).json()).toEqual({
      é: ['a', 'b'],
      file: { filename: 'my pic.png', content_type: 'image/png', data: [0, 255] },
    });
    expect(
      (
        await server.get('/', {
          body: '--x\r\nbroken',
          headers: { 'content-type': 'multipart/form-data; boundary=x' },
        })
      ).status,
    ).toBe(500);
  });
});

test('`hash sha256` and `decode` are as ever for values', () =>
  expectAll('', [
    ['("a" | hash sha256) == ("a" | %hash sha256)', true],
    ['{a: x} | hash sha256 a --binary | get a | describe', 'binary'],
    [
      '[(0x[e9] | decode latin1) (0x[61] | decode) ("YQ==" | decode base64 | decode)]',
      ['é', 'a', 'a'],
    ],
  ]));

test('to sse', () =>
  expectAll('', [
    [
      '{data: "a\\rb\\r\\n", retry: 2sec, id: 1, event: "x\\ny", comment: "c\\nd"} | to sse',
      ': c\n: d\nevent: x y\nid: 1\nretry: 2000\ndata: a\ndata: b\ndata: \n\n',
    ],
    ['{data: ""} | to sse', 'data: \n\n'],
    ['{data: [a {b: 1}]} | to sse', 'data: a\ndata: {"b":1}\n\n'],
    ['"text" | to sse', error('must be a record')],
  ]));

describe('.mj', () => {
  const files = {
    'secret.txt': 'secret',
    't/base.j2': '\uFEFF[{% block b %}{% endblock %}]\r\n',
    't/page.txt':
      '{% extends "base.j2" %}{% from "parts/m.txt" import m %}{% block b %}{{ m(x) }}{% include name %}{% include "no" ignore missing %}{% endblock %}',
    't/parts/m.txt': '{% macro m(v) %}{{ v }}{% endmacro %}',
    't/parts/late.txt': '{{ x }}',
    't/broken.html': 'a\n{{ x.y.z }}',
  };
  const inline = (template, context = '{}') => `${context} | .mj --inline r#'${template}'#`;

  test('files', () =>
    expectAll(
      '',
      [
        ['{x: "<", name: parts/late.txt} | .mj t/page.txt', '[&lt;&lt;]'],
        [
          'let t = do { cd t; .mj compile page.txt }; {x: 1, name: parts/late.txt} | .mj render $t',
          '[11]',
        ],
        ['{name: ../secret.txt} | .mj t/page.txt', error('not found')],
        ['{name: broken.html} | .mj t/page.txt', error('broken.html.*page.txt:1')],
        ['.mj t/broken.html', error('broken.html:2')],
        [inline('{% include "base.j2" %}'), error('not found')],
        ['.mj t/none.html', error('no such file')],
      ],
      { files },
    ));

  test('values and filters', () =>
    expectAll('', [
      [
        inline(
          '{{ a }} {{ b }} {{ c }} {{ d }} {{ e }} {{ f }}|{{ g }}',
          '{a: 1.0, b: -9223372036854775807, c: null, d: 1sec, e: true, f: 0.1}',
        ),
        '1.0 -9223372036854775807 none 1sec true 0.1|',
      ],
      [
        inline(
          '{{ a[0] }}{{ a[0].__html | safe }}{{ b | safe }}{{ a[0] | length }}',
          '{a: [{__html: "<i>"}], b: "<b>"}',
        ),
        '<i><i><b>3',
      ],
      [
        inline(
          '{{ a | tojson }} {{ a | urlencode }} {{ "%05.1f%%" | format(2) }}',
          '{a: {k: "<é &"}}',
        ),
        '{"k":"\\u003cé \\u0026"} k=%3C%C3%A9%20%26 002.0%',
      ],
      [inline('{% raw %}{% include x %}{% endraw %}{{ "a.__html" }}'), '{% include x %}a.__html'],
      [inline('{{ rows | length }}', '{rows: (1..20000 | each {|n| {n: $n} })}'), '20000'],
      ['.mj compile --inline "\\n{% if %}"', error('syntax.*<inline>:2')],
      ['1 | .mj --inline a', error('must be a record')],
      ['.mj render a', error('CompiledTemplate')],
      ['.mj a --inline b', error('one of')],
    ]));

  test('one that never ends holds up no other, and is stopped', async () => {
    const server = await serve(
      '{|req| print in; {n: ($req.query.n | into int)} | .mj -i "{% for a in range(n) %}{% for b in range(n) %}{% for c in range(n) %}{% endfor %}{% endfor %}{% endfor %}ok"}',
    );
    const endless = server.get('/?n=9000');
    await server.printed('in');
    expect(await Promise.race([endless, server.text('/?n=1')])).toBe('ok');
    expect((await endless).status).toBe(500);
  });
});

test('.md', () =>
  expectAll(
    '',
    [
      ['## A *b* {#c .d}', '<h2 id="c" class="d">A <em>b</em></h2>\n'],
      [
        'Term\n: One\n: *Two*\n\nText',
        '<dl>\n<dt>Term</dt>\n<dd>One</dd>\n<dd><em>Two</em></dd>\n</dl>\n<p>Text</p>\n',
      ],
      ['- [x] ~~a~~', expect.stringMatching(/checked.*<del>a<\/del>/)],
      ['a|b\n-|-\n1|2', expect.stringContaining('<td>2</td>')],
      [
        'a[^1]\n\n[^1]: note',
        expect.stringMatching(/href="#footnote-1".*<li id="footnote-1">\s*<p>note/s),
      ],
      [
        '```NU\nlet a\n```',
        expect.stringMatching(/^<pre><code class="language-NU"><span class="source nushell">/),
      ],
      ['```\n<a>\n```', '<pre><code><span class="text plain">&lt;a&gt;\n</span></code></pre>\n'],
      [
        '![a](data:image/png;base64,AA) [b](data:text/html,x) [c](javascript&#58;x)',
        '<p><img src="data:image/png;base64,AA" alt="a"> <a href="#">b</a> <a href="#">c</a></p>\n',
      ],
    ].map(([text, expected]) => [`(${JSON.stringify(text)} | .md).__html`, expected]),
  ));

test('.highlight', () =>
  expectAll('', [
    [
      '[rs RUST Rust] | each {|l| ("fn" | .highlight $l).__html | str starts-with `<span class="source rust">` }',
      [true, true, true],
    ],
    ['("<a>" | .highlight nothing).__html', '<span class="text plain">&lt;a&gt;</span>'],
    ['.highlight theme | where {|name| (.highlight theme $name) !~ "color" }', []],
    ['.highlight theme Nope', error('no theme')],
  ]));

test('.run', () =>
  expectAll('def double [] { $in * 2 }; let mine = 1', [
    ['2 | .run "double"', 4],
    ['.run "$mine"', error('not found')],
    ['1..8 | par-each --keep-order {|n| .run $"($n) + 1" }', [2, 3, 4, 5, 6, 7, 8, 9]],
    ['.run `.run "7"`', 7],
    ['.run "use std/assert; assert true"', null],
    [
      'try { .run "1\\nlet = 2" } catch {|e| $e.rendered | ansi strip }',
      expect.stringContaining('let = 2'),
    ],
    [
      'try { .run "1 / 0" } catch {|e| $e.rendered | ansi strip }',
      expect.stringMatching(/<\.run>.*1 \/ 0/s),
    ],
  ]));

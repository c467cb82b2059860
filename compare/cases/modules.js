import { ask, differs, lines, responses, values } from '../table.js';

const html = values(
  'html',
  { prelude: 'use http-nu/html *' },
  lines`
    HTML {lang: en} (HEAD (TITLE a)) (BODY (P b))
    DIV
    DIV {}
    P "<a> & \"b\" 'c'"
    P {__html: "<b>"} "<"
    P 1 2 # differs: are shown, and not dropped
    P 1.5 true # differs: are shown, and not dropped
    P null a
    P 1sec 2kb # differs: are shown, and not dropped
    UL [(LI a) [(LI b) c]]
    UL { 1..2 | each {|n| LI $"($n)" } }
    UL (1..2 | each {|n| LI $"($n)" })
    P a {id: b} # differs: refuse some malformed input
    "a" | P # differs: an error there works here
    A {href: "/a?b=1&c=\"2\"", title: "<'>"} a
    INPUT {disabled: true, checked: false}
    INPUT {value: 1, step: 0.5} # differs: an error there works here
    INPUT {value: null} # differs: an error there works here
    INPUT {value: ""}
    DIV {class: [a b]}
    DIV {class: []}
    DIV {class: [a null ""]} # differs: A null in a class list
    DIV {style: {color: red, margin: 0, font-family: [a b]}}
    DIV {style: "color: red"}
    DIV {style: {}}
    DIV {data-signals: {a: 1}} # differs: an error there works here
    DIV {data-list: [a b]} # differs: an error there works here
    DIV {"data-on:click__debounce.1s": "@get('/a')"}
    DIV {title: (_var a)} # differs: an error there works here
    DIV {"a b": c} # differs: refuse some malformed input
    [(BR) (HR {id: a}) (IMG {src: a}) (META {charset: utf-8}) (LINK {rel: a}) (WBR) (SOURCE {src: a})]
    SCRIPT "a < b"
    STYLE {__html: "a > b {}"}
    SVG {viewBox: "0 0 1 1"} (PATH {d: M0}) (CIRCLE {r: "1"}) (LINEARGRADIENT (STOP {offset: "0"})) (SVGTITLE a)
    [(_var a.b) (_for {x: xs} (LI (_var x)) "<") (_if "a > 1" a (B b))]
    ICONIFY lucide:copy {width: "16"}
    SCRIPT-ICONIFY
    render-tag my-card {open: true} a
    render-tag "a b" # differs: refuse some malformed input
    render-void-tag param {name: a}
    {a: c, b: true} | attrs-to-string
    {} | attrs-to-string
  `,
);

const datastar = values(
  'datastar',
  { prelude: 'use http-nu/datastar *' },
  lines`
    [$DATASTAR_JS_PATH $DATASTAR_CDN_URL $DATASTAR_ROCKET_JS_PATH $DATASTAR_ROCKET_CDN_URL]
    SCRIPT-DATASTAR
    SCRIPT-DATASTAR-ROCKET
    "<p>a</p>" | to datastar-patch-elements
    {__html: "<p>\na\r\n</p>\n"} | to datastar-patch-elements | get data
    "<p/>" | to datastar-patch-elements --selector "#a" --mode inner --namespace svg --use-view-transition --id 1a --retry-duration 5
    "<p/>" | to datastar-patch-elements --mode outer --namespace html | get data # differs: Defaults are left out
    "<p/>" | to datastar-patch-elements --retry-duration 1000 | get retry? # differs: Defaults are left out
    "" | to datastar-patch-elements --selector "#a" --mode remove | get data
    null | to datastar-patch-elements --selector "#a" --mode remove | get data # differs: an error there works here
    "<p/>" | to datastar-patch-elements --mode sideways | get data # differs: refuse some malformed input
    "<p/>" | to datastar-patch-elements --selector "a\nb" | get data # differs: are escaped, so
    {a: 1, b: {c: null}} | to datastar-patch-signals
    {a: "x\ny"} | to datastar-patch-signals --only-if-missing --id a --retry-duration 5
    "{\n a: 1}" | to datastar-patch-signals | get data
    "f()" | to datastar-execute-script
    "f()\ng()" | to datastar-execute-script --auto-remove false --attributes {type: module} | get data
    "f()" | to datastar-execute-script --attributes {a: '"<'} | get data # differs: are escaped, so
    "/a?b=1" | to datastar-redirect
    "/a'b" | to datastar-redirect | get data # differs: are escaped, so
    '' | from datastar-signals {method: GET, query: {datastar: '{"a":1}'}}
    '' | from datastar-signals {method: DELETE, query: {datastar: '{"a":1}'}}
    '' | from datastar-signals {method: GET, query: {}}
    '{"a":1}' | from datastar-signals {method: POST, query: {}}
    '{"a":1}' | from datastar-signals {method: QUERY, query: {}}
    '' | from datastar-signals {method: POST, query: {}} # differs: An empty body gives {}
    '{' | from datastar-signals {method: POST, query: {}}
  `,
);

const COOKIES = 'use http-nu/http *';
const cookieValues = values(
  'cookies',
  { prelude: `${COOKIES}; def cookies [text] { {headers: {cookie: $text}} | cookie parse }` },
  lines`
    cookies "a=1; b=2"
    cookies "a=b=c;d=" # differs: needs no space
    cookies "a=1; a=2"
    cookies 'a="b c"; d=%20'
    cookies "a; b=1"
    cookies ""
    {headers: {}} | cookie parse
  `,
);

const cookies = responses(
  'cookies',
  { prelude: COOKIES, ignoring: /vary: .*\n/g },
  lines`
    "a" | cookie set k v
    "a" | cookie set k v --max-age 60 --path /p --domain example.com --same-site Strict
    "a" | cookie set k v --no-httponly --no-secure
    "a" | cookie set k v | cookie set l w | cookie delete m
    "a" | cookie delete k --path /p --domain example.com
    "a" | cookie set k "v; Path=/x" # differs: are percent-encoded
    "a" | cookie set k "v w,%=\""
    "a" | cookie set "k l" v # differs: refuse some malformed input
    "a" | cookie set k v --same-site lax
    {a: 1} | metadata set { merge {"http.response": {status: 201, headers: {x-a: b}}} } | cookie set k v
    [a b] | each { $in } | cookie set k v
  `,
);

const devCookies = responses(
  'cookies',
  { prelude: COOKIES, args: ['--dev'] },
  lines`"a" | cookie set k v`,
);

const ROUTER = 'use http-nu/router *';
const routerValues = values(
  'router',
  {
    prelude: `${ROUTER}
      def ctx [test] { do (route $test {|req ctx| }).test {method: GET, path: "/a/b%20c", headers: {accept: "a/b, c/d"}} }`,
  },
  lines`
    ctx true
    ctx {}
    ctx {method: GET, path: "/a/b%20c"}
    ctx {method: POST}
    ctx {missing: 1}
    ctx {path-matches: "/a/:x"}
    ctx {path-matches: "/:x/:y", method: GET}
    ctx {path-matches: "/a"}
    ctx {has-header: {Accept: c/d}}
    ctx {has-header: {accept: c}}
    ctx {|req| {m: $req.method} }
    ctx {|req| null }
    ctx false # differs: route false never matches
    route true {|req ctx| } | columns
    {path: /a/} | path-matches /a
    {path: /a} | path-matches /a/
    {path: /} | path-matches /:x
    {path: /a//b} | path-matches /a/:x/b # differs: matches no empty segment
    {path: /a/b} | path-matches /a/* # differs: * takes the rest
    {headers: {a: "b, c"}} | has-header A c
    {headers: {}} | has-header a c
    {} | href /a
    {mount_prefix: /m} | href /a
  `,
);

const paths = (...all) => all.map((path) => ({ path }));
const router = responses(
  'router',
  { prelude: ROUTER },
  ask(
    'dispatch $req [(route {path-matches: "/u/:id"} {|req ctx| $ctx })]',
    ...paths('/u/1', '/u/a%2Fb', '/none'),
  ),
  ask('dispatch $req [(route true {|req ctx| $in | str upcase })]', { body: 'abc' }),
  ask(
    'dispatch $req [(route true {|req ctx| "a" | metadata set { merge {"http.response": {status: 404}} } })]',
    {},
  ),
  ask(
    'dispatch $req [(mount /m {|req| [$req.path $req.mount_prefix ($req | href /x)] }) (route true {|req ctx| "other" })]',
    ...paths('/m/', '/m/a?b=1', '/m', '/mm'),
  ),
  differs('keeps the query', ask('dispatch $req [(mount /m {|req| })]', ...paths('/m?a=1'))),
  ask(
    'dispatch $req [(mount /m {|req| dispatch $req [(mount /n {|req| [$req.path $req.mount_prefix] })] })]',
    ...paths('/m/n/a'),
  ),
  differs(
    'every outer prefix',
    ask(
      'dispatch $req [(mount /m {|req| dispatch $req [(mount /n {|req| })] })]',
      ...paths('/m/n'),
    ),
  ),
);

export default [html, datastar, cookieValues, cookies, devCookies, routerValues, router];

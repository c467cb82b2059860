use http-nu/html *

const FEATURES = [
  [title page text];
  ["Pipelines stream" handlers "The body flows in and the response flows out, at the client's pace."]
  ["Live pages" datastar "Server-sent events, Datastar, and HTML as Nushell commands."]
  ["WebSockets" realtime "A socket is a pipeline. The bus reaches ten thousand of them."]
  ["No nginx needed" edge "TLS, HTTP/2, static files, a balancing proxy and FastCGI."]
  ["A durable log" store "Frames in SQLite or PostgreSQL, with logins and processors."]
  ["It stays up" limits "Hot reload without a failed request, and a bound on everything."]
]

const DEMO = '{|req|
  match $req.path {
    "/demo" => { .bus attach demo }
    "/demo/wave" => {
      {data: (date now | format date %T)}
      | .bus pub demo
    }
  }
}'

export def page []: any -> record {
  (MAIN {class: landing}
    (H1 "Serve a Nushell closure over HTTP.")
    (P {class: "lead faint"} "A webhook, an API, a live page or a small gateway, from one script. Nushell is included.")
    (PRE (CODE (r##'http-nu :3001 -c '{|req| "Hello world"}''## | .highlight sh)))
    (UL {class: "cards features"} ($FEATURES | each {|feature|
      LI (A {href: $"/docs/($feature.page).md"} (B $feature.title)) (P {class: faint} $feature.text)
    }))
    (SECTION {class: demo}
      (DIV
        (H2 "Try it live")
        (P "Open this page twice, and wave. Everyone who is here sees it.")
        (BUTTON {id: wave} "Wave 👋")
        (UL {id: waves, class: faint, aria-live: polite}))
      (PRE (CODE ($DEMO | .highlight nu))))
    (SCRIPT {type: module, src: /public/demo.js}))
}

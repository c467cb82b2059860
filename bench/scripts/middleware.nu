use http-nu/router *
use http-nu/middleware *

router --use [(cors) (csrf) (secure-headers)] [(route {path: "/"} {|req ctx| "Hello world" })]

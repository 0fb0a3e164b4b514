package windstrip.leshan;

import com.fasterxml.jackson.core.JsonProcessingException;
import com.sun.net.httpserver.HttpExchange;
import com.sun.net.httpserver.HttpServer;
import java.io.IOException;
import java.io.InputStream;
import java.net.InetSocketAddress;
import java.net.URLDecoder;
import java.nio.charset.StandardCharsets;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.Executors;

/** The HTTP server: routing, failures, and keeping other sites' pages out. */
final class Web {
    interface Route {
        void serve(Call call) throws Exception;
    }

    private final InetSocketAddress address;
    private final Map<String, Route> routes = new HashMap<>();

    Web(InetSocketAddress address) {
        this.address = address;
    }

    /** Serves /api/{name} and everything below it. */
    Web api(String name, Route route) {
        routes.put("api/" + name, route);
        return this;
    }

    /** Serves a file from the class path at /{name}. */
    Web file(String name, String resource, String contentType) {
        routes.put(name, call -> {
            try (InputStream content = Web.class.getResourceAsStream("/" + resource)) {
                call.answer(200, contentType + "; charset=utf-8", content.readAllBytes());
            }
        });
        return this;
    }

    void start() throws IOException {
        // Headers and body leave in two writes; Nagle's algorithm would hold the second for 40 ms.
        System.setProperty("sun.net.httpserver.nodelay", "true");
        HttpServer server = HttpServer.create(address, 1024);
        server.setExecutor(Executors.newCachedThreadPool());
        server.createContext("/", this::handle);
        server.start();
    }

    private void handle(HttpExchange exchange) throws IOException {
        var whole = new Call(exchange, List.of());
        try {
            var headers = exchange.getResponseHeaders();
            headers.set("X-Content-Type-Options", "nosniff");
            headers.set("Content-Security-Policy",
                    "default-src 'self'; style-src 'unsafe-inline'; frame-ancestors 'none'");
            refuseOtherSites(exchange);
            dispatch(exchange);
        } catch (HttpFailure failure) {
            whole.answer(failure.status, failure.getMessage());
        } catch (JsonProcessingException | IllegalArgumentException failure) {
            whole.answer(400, "Invalid request: " + failure.getMessage());
        } catch (Exception failure) {
            failure.printStackTrace();
            whole.answer(500, "Unexpected exception: " + failure);
        } finally {
            exchange.close();
        }
    }

    private void dispatch(HttpExchange exchange) throws Exception {
        List<String> segments = Arrays.stream(exchange.getRequestURI().getRawPath().split("/"))
                .filter(segment -> !segment.isEmpty())
                .map(segment -> URLDecoder.decode(segment.replace("+", "%2B"), StandardCharsets.UTF_8))
                .toList();
        int depth = Math.min(2, segments.size());
        Route route = routes.get(String.join("/", segments.subList(0, depth)));
        if (route == null) throw new HttpFailure(404, "Not found");
        route.serve(new Call(exchange, segments.subList(depth, segments.size())));
    }

    /** Host gives away DNS rebinding; Origin gives away a form posted from elsewhere. */
    private void refuseOtherSites(HttpExchange exchange) {
        String host = Objects.requireNonNullElse(exchange.getRequestHeaders().getFirst("Host"), "");
        String name = host.replaceFirst(":\\d+$", "");
        if (!List.of("localhost", "127.0.0.1", "[::1]", address.getHostString()).contains(name)) {
            throw new HttpFailure(403, "Unexpected Host header");
        }
        String origin = exchange.getRequestHeaders().getFirst("Origin");
        if (origin != null && !origin.equals("http://" + host)) throw new HttpFailure(403, "Unexpected Origin header");
    }
}

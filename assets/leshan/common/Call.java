package windstrip.leshan;

import com.fasterxml.jackson.databind.JsonNode;
import com.sun.net.httpserver.HttpExchange;
import java.io.IOException;
import java.net.URLDecoder;
import java.nio.charset.StandardCharsets;
import java.util.Arrays;
import java.util.List;
import java.util.Objects;
import java.util.Optional;

/** One HTTP request and its answer. `path` holds the decoded segments below the route. */
record Call(HttpExchange exchange, List<String> path) {
    String method() {
        return exchange.getRequestMethod();
    }

    boolean is(String method, String... segments) {
        return method().equals(method) && path.equals(List.of(segments));
    }

    String query() {
        return Objects.requireNonNullElse(exchange.getRequestURI().getRawQuery(), "");
    }

    Optional<String> parameter(String name) {
        return Arrays.stream(query().split("&"))
                .map(pair -> pair.split("=", 2))
                .filter(pair -> pair[0].equals(name))
                .map(pair -> pair.length == 1 ? "" : URLDecoder.decode(pair[1], StandardCharsets.UTF_8))
                .findFirst();
    }

    boolean hasTextBody() {
        String type = exchange.getRequestHeaders().getFirst("Content-Type");
        return type != null && type.startsWith("text/plain");
    }

    String textBody() throws IOException {
        return new String(exchange.getRequestBody().readAllBytes(), StandardCharsets.UTF_8);
    }

    JsonNode jsonBody() throws IOException {
        return Json.MAPPER.readTree(exchange.getRequestBody());
    }

    HttpFailure noSuchRoute() {
        return new HttpFailure(400, "Invalid path");
    }

    void answer(int status) throws IOException {
        exchange.sendResponseHeaders(status, -1);
    }

    void answer(JsonNode json) throws IOException {
        answer(200, "application/json", Json.MAPPER.writeValueAsBytes(json));
    }

    void answer(int status, String text) throws IOException {
        answer(status, "text/plain; charset=utf-8", text.getBytes(StandardCharsets.UTF_8));
    }

    void answer(int status, String contentType, byte[] body) throws IOException {
        exchange.getResponseHeaders().set("Content-Type", contentType);
        exchange.sendResponseHeaders(status, body.length);
        exchange.getResponseBody().write(body);
    }
}

package windstrip.leshan;

import com.fasterxml.jackson.annotation.JsonInclude;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.node.ArrayNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import java.util.function.Function;

/** Small helpers for Jackson's trees. */
final class Json {
    static final ObjectMapper MAPPER = new ObjectMapper().setSerializationInclusion(JsonInclude.Include.NON_NULL);

    private Json() {}

    static ObjectNode object() {
        return MAPPER.createObjectNode();
    }

    static <T> ArrayNode array(Iterable<T> items, Function<T, JsonNode> convert) {
        ArrayNode array = MAPPER.createArrayNode();
        for (T item : items) array.add(convert.apply(item));
        return array;
    }

    static JsonNode field(JsonNode parent, String name) {
        if (!parent.hasNonNull(name)) throw new HttpFailure(400, "Missing " + name);
        return parent.get(name);
    }
}

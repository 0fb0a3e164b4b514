package windstrip.leshan;

import java.net.InetSocketAddress;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;

/** The command line: the flags of Leshan's demos that the launchers honour. */
final class Flags {
    private static final Set<String> WITH_VALUE = Set.of(
            "-lh", "-lp", "-slh", "-slp", "-wh", "-wp", "-m", "-cid", "-xcert", "-xprik", "-ts", "--awake-ms");
    private static final Set<String> SWITCHES = Set.of("-oc");

    private final Map<String, String> given;

    private Flags(Map<String, String> given) {
        this.given = given;
    }

    static Flags parse(String[] arguments) {
        var given = new HashMap<String, String>();
        for (var rest = List.of(arguments).iterator(); rest.hasNext();) {
            String flag = rest.next();
            if (SWITCHES.contains(flag)) given.put(flag, "");
            else if (!WITH_VALUE.contains(flag)) throw new IllegalArgumentException("unknown flag " + flag);
            else if (rest.hasNext()) given.put(flag, rest.next());
            else throw new IllegalArgumentException(flag + " needs a value");
        }
        return new Flags(given);
    }

    Optional<String> value(String flag) {
        return Optional.ofNullable(given.get(flag));
    }

    InetSocketAddress coapAddress() {
        return address("-lh", "-lp", 5683);
    }

    InetSocketAddress coapsAddress() {
        return address("-slh", "-slp", 5684);
    }

    InetSocketAddress webAddress() {
        return address("-wh", "-wp", 8080);
    }

    boolean allowsOldCiphers() {
        return given.containsKey("-oc");
    }

    /** In bytes; empty when Connection IDs are off. */
    Optional<Integer> connectionIdLength() {
        String value = value("-cid").orElse("on");
        return switch (value) {
            case "on" -> Optional.of(6);
            case "off" -> Optional.empty();
            default -> Optional.of(Integer.parseUnsignedInt(value));
        };
    }

    /** Unlike the demos, a missing host means loopback: the REST API has no login. */
    private InetSocketAddress address(String hostFlag, String portFlag, int defaultPort) {
        return new InetSocketAddress(
                value(hostFlag).orElse("127.0.0.1"), value(portFlag).map(Integer::parseInt).orElse(defaultPort));
    }
}

// An LTE modem that is registered to the test network 001 01, for the real ModemManager to drive.
import type { Socket } from "node:net";

export const CELL_ID = 0xc0ffee;
export const RSRP_DBM = -91;

const ANSWERS = {
  "+GCAP": "+GCAP: +CGSM",
  "+CGMI": "windstrip",
  "+CGMM": "stand-in",
  "+CGMR": "1",
  "+CGSN": "490154203237518",
  "+CIMI": "001010123456789",
  "+CPIN?": "+CPIN: READY",
  "+CFUN?": "+CFUN: 1",
  "+WS46=?": "+WS46: (28)",
  "+CSCS=?": '+CSCS: ("IRA")',
  "+CSCS?": '+CSCS: "IRA"',
  "+CGDCONT=?": '+CGDCONT: (1-4),"IP",,,(0),(0)',
  "+CREG?": '+CREG: 2,1,"1A2B","00C0FFEE",7',
  "+CGREG?": '+CGREG: 2,1,"1A2B","00C0FFEE",7',
  "+CEREG?": '+CEREG: 2,1,"1A2B","00C0FFEE",7',
  "+COPS?": '+COPS: 0,2,"00101",7',
  "+CSQ": "+CSQ: 20,99",
  "+CESQ": `+CESQ: 99,99,255,255,20,${RSRP_DBM + 141}`,
};
const OBEYED = /^(|[EVXZ]\d?|&C1|\+CESQ=\?|\+CGDCONT\?|\+(CMEE|CFUN|CSCS|C[GE]?REG|COPS)=.*)$/;

export function answerAsModem(line: Socket) {
  let heard = "";
  line.on("data", (bytes) => {
    const commands = (heard + bytes.toString("latin1")).split("\r");
    heard = commands.pop();
    for (const text of commands) {
      const command = /AT(.*)$/.exec(text)?.[1];
      if (command === undefined) continue;
      if (Object.hasOwn(ANSWERS, command)) line.write(`\r\n${ANSWERS[command]}\r\n\r\nOK\r\n`);
      else line.write(OBEYED.test(command) ? "\r\nOK\r\n" : "\r\nERROR\r\n");
    }
  });
}

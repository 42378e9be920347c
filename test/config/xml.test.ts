import iconv from 'iconv-lite'
import { expect, test } from 'vitest'
import { load, refusal } from './samples.js'

const clean = `<?xml version="1.0" encoding="utf-8"?>
<Configuration>
  <Listeners>
    <Listener>
      <Port>15000</Port>
      <MaxConnections>1</MaxConnections>
    </Listener>
    <Listener Port="15001" MaxConnections="5" Host="plant.example"/>
  </Listeners>
</Configuration>`

const within = (extra) => clean.replace('<Port>', `${extra}<Port>`)

test.each([
  ['nothing odd', clean],
  ['UTF-16 that claims to be UTF-8', iconv.encode(clean, 'utf-16le', { addBOM: true })],
  ['UTF-8 that claims to be UTF-16', clean.replace('utf-8', 'utf-16')],
  ['a comment in another code page', iconv.encode(within('<!-- Порт <Port>1</Port> -->'), 'windows-1251')],
  ['a blank line first, and CRLF', `\n${clean}`.replaceAll('\n', '\r\n')],
  ['a namespace', clean.replace('<Configuration>', '<Configuration xmlns="urn:plant">')],
  ['prefixes', clean.replace(/<(\/?)(?=[A-Z])/g, '<$1p:').replace('<p:Configuration', '$& xmlns:p="urn:plant"')],
  ['lower case', clean.toLowerCase()],
  ['upper case', clean.toUpperCase()],
  ['padding, CDATA and a comment', clean.replace('15000', '\n <![CDATA[ 15000]]> <!-- usual -->\n')],
  ['a Host that means every address', within('<Host>0.0.0.0</Host>')],
  ['an empty Host', within('<Host/>')],
  ["the listener's other settings", clean.replace('<Listeners>', '<LogFile>a.log</LogFile>$&')],
])('reads listeners with %s', (_, text) => {
  expect(load('Service.XML', text).settings.targets).toEqual({
    'port-15000': expect.objectContaining({ address: [{ host: '127.0.0.1', port: 15000 }], maxConnections: 1 }),
    'port-15001': expect.objectContaining({ address: [{ host: 'plant.example', port: 15001 }], maxConnections: 5 }),
  })
})

test('is known by its text under any name', () => {
  expect(load('service.exe.config', clean).settings.targets['port-15000'].separator).toBe('##')
})

test('says which part of a Listener it passes over', () => {
  expect(load('a.xml', within('<Ssl>true</Ssl>')).warnings).toEqual([expect.stringContaining('a.xml:5: "Ssl" means')])
})

test.each([
  [
    clean.replaceAll('MaxConnections>', 'MaxConections>'),
    'a.xml:6: unknown name "MaxConections"; did you mean "MaxConnections"?',
  ],
  [clean.replace('<Listener Port', '<Listner Port'), 'a.xml:8: unknown name "Listner"; did you mean "Listener"?'],
  [clean.replace('15000', '15,000'), 'a.xml:5: Port: must be a whole number from 1 to 65535 (found "15,000")'],
  [clean.replace('"5"', '"0"'), 'a.xml:8: MaxConnections: must be a whole number from 1'],
  [clean.replace('<Port>15000</Port>', ''), 'a.xml:4: this Listener has no Port'],
  [within('<Port>1</Port>\n'), 'a.xml:6: Port is given twice; the first is on line 5'],
  [clean.replace('15001', '15000'), 'a.xml:8: this Port is given twice; the first is on line 4'],
  [clean.replace('</Port>', '</Prot>'), 'a.xml:5: this is not well-formed XML'],
  [clean.slice(0, -20), 'this is not well-formed XML'],
  ['<!DOCTYPE a [<!ENTITY e "1">]>\n<a>&e;</a>', 'a.xml:2: this is not well-formed XML: entity not found'],
  ['<Settings/>', 'a.xml:1: there is no Configuration/Listeners/Listener element'],
  ['targets: {}', 'a.xml:1: this is not well-formed XML'],
])('names the line and the cause: %#', (text, message) => {
  expect(refusal(() => load('a.xml', text))).toContain(message)
})
